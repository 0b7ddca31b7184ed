//! What the start screen's pages stand on: it draws one, edits its field, and hands over the keys that are commands.

use std::time::Duration;

use crossterm::event::{Event, KeyEventKind, MouseButton, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use crate::domain::text::printable;
use crate::ui::frame::key_bar::KeyBar;
use crate::ui::keys::{self, Key, Rhythm};
use crate::ui::screen::Hint;
use crate::ui::terminal::{self, Console};
use crate::ui::widgets::spans::{faint, strong};
use crate::ui::widgets::{Field, Scroll, text};
use crate::ui::{Look, theme};

const WIDTH: u16 = 76;
/// What the fullest page needs. A taller terminal gets a margin above.
const HEIGHT: u16 = 20;
/// How often a page is drawn while it waits for something.
const BEAT: Duration = Duration::from_millis(200);

/// The person has quit, or the terminal has gone.
pub struct Quit;

pub trait Page {
    const TITLE: &str;

    /// Each key with its word for the key bar.
    fn keys(&self) -> Vec<(&'static str, &'static str)>;

    fn draw(&mut self, area: Rect, frame: &mut Buffer);

    fn field(&mut self) -> Option<&mut Field> {
        None
    }

    fn list(&mut self) -> Option<&mut Scroll> {
        None
    }
}

pub struct Stage<'a> {
    console: &'a mut Console,
    look: Look,
    key_bar: KeyBar,
    rhythm: Rhythm,
}

impl<'a> Stage<'a> {
    pub fn new(console: &'a mut Console, look: Look) -> Self {
        Self { console, look, key_bar: KeyBar::default(), rhythm: Rhythm::default() }
    }

    /// Shows the page until a key comes that its field does not take. Cancelling this loses nothing.
    pub async fn key(&mut self, page: &mut impl Page) -> Result<Key, Quit> {
        let mut outdated = true;
        loop {
            if outdated && self.console.painter.is_idle() {
                let frame = self.frame(page);
                self.console.painter.paint(frame);
                outdated = false;
            }
            let input = tokio::select! {
                biased;
                alive = self.console.painter.painted() => if alive { continue } else { return Err(Quit) },
                input = self.console.inputs.recv() => input.ok_or(Quit)?,
            };
            outdated = true;
            if terminal::spoils_the_screen(&input) {
                self.console.painter.start_afresh();
            }
            match self.name(&input.event, page) {
                Some(name) if name == "Ctrl-C" => return Err(Quit),
                Some(name) if !page.field().is_some_and(|field| field.press(&name)) => {
                    return Ok(self.rhythm.key(name, &input));
                }
                _ => {}
            }
        }
    }

    /// Shows the page while the work is done. Esc drops the work.
    pub async fn during<T>(&mut self, page: &mut impl Page, work: impl Future<Output = T>) -> Result<Option<T>, Quit> {
        let mut work = Box::pin(work);
        loop {
            tokio::select! {
                biased;
                done = &mut work => return Ok(Some(done)),
                key = self.key(page) => if key?.name == "Esc" { return Ok(None) },
                () = tokio::time::sleep(BEAT) => {}
            }
        }
    }

    /// The key that an event stands for, once a paste or a click has had its effect.
    fn name(&self, event: &Event, page: &mut impl Page) -> Option<String> {
        match event {
            Event::Key(key) if key.kind == KeyEventKind::Press => Some(keys::name(*key)),
            Event::Paste(pasted) => {
                page.field()?.paste(pasted);
                None
            }
            Event::Mouse(mouse) => match (mouse.kind, Position::new(mouse.column, mouse.row)) {
                (MouseEventKind::ScrollUp, _) => Some("↑"),
                (MouseEventKind::ScrollDown, _) => Some("↓"),
                (MouseEventKind::Down(MouseButton::Left), at) => {
                    self.key_bar.key_at(at).or_else(|| page.list()?.click(at).then_some("Enter"))
                }
                _ => None,
            }
            .map(Into::into),
            _ => None,
        }
    }

    fn frame<P: Page>(&mut self, page: &mut P) -> Buffer {
        let mut frame = Buffer::empty(Rect::from((Position::ORIGIN, terminal::size())));
        let mut area = text::inset(frame.area);
        let hint = |(keys, label)| Hint::new(keys, label, "");
        let hints: Vec<Hint> = page.keys().into_iter().map(hint).collect();
        self.key_bar.draw(text::take_last_rows(&mut area, 1), &mut frame, &hints);
        let (width, margin) = (area.width.min(WIDTH), area.height.saturating_sub(HEIGHT) / 3);
        let mut area = Rect { x: area.x + (area.width - width) / 2, width, ..area };
        text::take_rows(&mut area, margin.into());
        let curve = faint(if self.look.ascii { "" } else { "▁▂▄▆▇▇ " });
        text::lines([Line::from(vec![curve, strong("zonetop  "), P::TITLE.into()])], &mut area, &mut frame);
        if area.height >= HEIGHT - 4 {
            text::rule(Line::default(), text::take_rows(&mut area, 2), &mut frame);
        }
        page.draw(area, &mut frame);
        self.look.adapt(&mut frame);
        frame
    }
}

/// Why something did not work, a paragraph for each of its lines.
pub fn trouble(why: &str, columns: u16) -> Vec<Line<'static>> {
    let mut lines = why.lines().map(printable);
    let first = lines.next().map(|line| Span::styled(format!("! {line}"), theme::ALARM));
    let rest = lines.map(|line| text::sentence(&line).into());
    text::wrapped(&first.into_iter().chain(rest).collect::<Vec<_>>(), columns.into())
}

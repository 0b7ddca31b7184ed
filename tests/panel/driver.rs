//! The panel without a terminal, on any service and on a paused clock.

use std::time::Duration;

use chrono::{DateTime, FixedOffset};
use crossterm::event::{Event, KeyCode, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::Size;
use tokio::time::{Instant, sleep_until, timeout_at};
use zonetop::domain::text::columns::width;
use zonetop::layout::Layout;
use zonetop::service::Service;
use zonetop::ui::{Input, Look, Panel};

pub struct Driver {
    pub panel: Panel,
    pub size: (u16, u16),
    service: Service,
    started: Instant,
    seconds: u32,
}

/// When every test begins.
pub fn start_time() -> DateTime<FixedOffset> {
    "2026-01-05T14:02:11+09:00".parse().unwrap()
}

impl Driver {
    pub async fn new(service: Service, size: (u16, u16), look: Look) -> Self {
        Self::with_layout(service, Layout::of("", Vec::new()), size, look).await
    }

    pub async fn with_layout(service: Service, layout: Layout, size: (u16, u16), look: Look) -> Self {
        let panel = Panel::new(service.clone(), layout.into(), look, start_time());
        let mut driver = Self { panel, size, service, started: Instant::now(), seconds: 0 };
        driver.wait(10).await;
        driver
    }

    /// Lets that many milliseconds pass, with all that the terminal's loop would do in them.
    pub async fn wait(&mut self, milliseconds: u64) {
        let end = Instant::now() + Duration::from_millis(milliseconds);
        loop {
            self.panel.observe(self.service.snapshot());
            self.frame();
            let tick = self.started + Duration::from_secs((self.seconds + 1).into());
            if timeout_at(tick.min(end), self.panel.answered()).await.is_ok() {
                continue;
            }
            if tick > end {
                return sleep_until(end).await;
            }
            self.seconds += 1;
            self.panel.observe(self.service.snapshot());
            self.panel.tick(start_time() + Duration::from_secs(self.seconds.into()));
        }
    }

    pub fn send(&mut self, event: Event) {
        self.panel.input(&Input { event, at: Instant::now(), crowded: false });
    }

    /// Presses keys, named as in the help and with spaces between them, at a person's pace. Other words are typed.
    pub async fn press(&mut self, keys: &str) {
        for code in keys.split(' ').flat_map(codes) {
            self.send(Event::Key(code.into()));
            self.wait(200).await;
        }
    }

    /// Clicks where the text is.
    pub async fn click(&mut self, text: &str) {
        let screen = self.screen();
        let found = (0..).zip(screen.lines()).find_map(|(row, line)| Some((row, width(&line[..line.find(text)?]))));
        let (row, column) = found.unwrap_or_else(|| panic!("no {text:?} in\n{screen}"));
        let (kind, column) = (MouseEventKind::Down(MouseButton::Left), column.try_into().unwrap());
        self.send(Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE }));
        self.wait(200).await;
    }

    pub fn frame(&mut self) -> Buffer {
        self.panel.draw(Size::new(self.size.0, self.size.1))
    }

    pub fn screen(&mut self) -> String {
        text(&self.frame())
    }

    /// The screen without its key bar, which changes with every new route. This is what a snapshot holds.
    pub fn page(&mut self) -> String {
        self.screen().rsplit_once('\n').map(|(page, _)| page.to_owned()).unwrap_or_default()
    }

    pub fn key_bar(&mut self) -> String {
        self.screen().rsplit('\n').next().unwrap_or_default().to_owned()
    }

    #[track_caller]
    pub fn expect(&mut self, text: &str) {
        let screen = self.screen();
        assert!(screen.contains(text), "no {text:?} in\n{screen}");
    }

    #[track_caller]
    pub fn expect_no(&mut self, text: &str) {
        let screen = self.screen();
        assert!(!screen.contains(text), "{text:?} is in\n{screen}");
    }
}

pub fn text(frame: &Buffer) -> String {
    let line = |row: &[ratatui::buffer::Cell]| {
        let mut hidden = false;
        let shown = row.iter().filter(|cell| !std::mem::replace(&mut hidden, width(cell.symbol()) > 1));
        shown.map(ratatui::buffer::Cell::symbol).collect::<String>().trim_end().to_owned()
    };
    frame.content.chunks(frame.area.width.max(1).into()).map(line).collect::<Vec<_>>().join("\n")
}

fn codes(word: &str) -> Vec<KeyCode> {
    vec![match word {
        "Enter" => KeyCode::Enter,
        "Esc" => KeyCode::Esc,
        "Tab" => KeyCode::Tab,
        "Space" => KeyCode::Char(' '),
        "Backspace" => KeyCode::Backspace,
        "PgDn" => KeyCode::PageDown,
        "PgUp" => KeyCode::PageUp,
        "Home" => KeyCode::Home,
        "End" => KeyCode::End,
        "Shift-Tab" => KeyCode::BackTab,
        "↑" => KeyCode::Up,
        "↓" => KeyCode::Down,
        "←" => KeyCode::Left,
        "→" => KeyCode::Right,
        _ => return word.chars().map(KeyCode::Char).collect(),
    }]
}

//! What `zonetop` alone shows: try the demo, open a layout, or connect. Nothing is connected until a person says so.
//!
//! There is no plant yet, and so no `Screen`: each page is a loop over its keys, on a `stage`. The terminal is kept
//! from here into the panel.

mod connect;
mod found;
mod layouts;
mod stage;

use std::io;
use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::widgets::spans::{faint, strong};
use super::widgets::{Scroll, text};
use super::{Look, terminal, theme};
use crate::ipc;
use crate::layout::Layout;
use crate::service::{Service, Use, tune};
use stage::{Page, Quit, Stage, trouble};

const CHOICES: [(&str, &str); 3] = [
    ("Try the demo", "A simulated furnace line. Nothing real is touched"),
    ("Open a layout", "A plant that is already described in a file"),
    ("Connect", "Find what is at an address, and save a layout"),
];

/// Shows the start screen, and then the panel on what was chosen there. `demo` starts the demo's plant.
pub async fn start(look: Look, read_only: bool, demo: impl AsyncFnMut() -> Result<Layout, String>) -> io::Result<()> {
    let mut kept = None;
    let shown = terminal::take_over(async |console| {
        let Ok(opened) = choose(&mut Stage::new(console, look), read_only, demo).await else { return Ok(()) };
        let Opened { service, layout } = kept.insert(opened);
        terminal::show(service.clone(), Arc::clone(layout), look, console).await
    })
    .await;
    if let Some(Opened { service, layout }) = kept {
        tune::close(service, &layout).await.map_err(io::Error::other)?;
    }
    shown
}

struct Opened {
    service: Service,
    layout: Arc<Layout>,
}

impl Opened {
    async fn of(mut layout: Layout, read_only: bool) -> Result<Self, String> {
        for link in &mut layout.links {
            link.read_only |= read_only;
        }
        let service = ipc::open(layout.clone(), Use::Panel).await.map_err(|failure| failure.to_string())?;
        Ok(Self { service, layout: layout.into() })
    }
}

async fn choose(
    stage: &mut Stage<'_>,
    read_only: bool,
    mut demo: impl AsyncFnMut() -> Result<Layout, String>,
) -> Result<Opened, Quit> {
    let mut menu = Menu::default();
    loop {
        let key = stage.key(&mut menu).await?;
        match key.name.as_str() {
            "q" => return Err(Quit),
            "Enter" => {}
            "1" => menu.scroll.cursor = 0,
            "2" => menu.scroll.cursor = 1,
            "3" => menu.scroll.cursor = 2,
            _ => {
                menu.scroll.go(&key, CHOICES.len());
                continue;
            }
        }
        menu.trouble.clear();
        let opened = match menu.scroll.cursor {
            0 => open(stage, async { Opened::of(demo().await?, read_only).await }, &mut menu.trouble).await?,
            1 => layouts::run(stage, read_only).await?,
            _ => connect::run(stage, read_only).await?,
        };
        if let Some(opened) = opened {
            return Ok(opened);
        }
    }
}

/// `None` if the person gave up, or if it failed, and then `trouble` says why.
async fn open(
    stage: &mut Stage<'_>,
    opening: impl Future<Output = Result<Opened, String>>,
    trouble: &mut String,
) -> Result<Option<Opened>, Quit> {
    Ok(stage.during(&mut Opening, opening).await?.and_then(|opened| opened.map_err(|why| *trouble = why).ok()))
}

struct Opening;

impl Page for Opening {
    const TITLE: &str = "Opening…";

    fn keys(&self) -> Vec<(&'static str, &'static str)> {
        vec![("Esc", "cancel")]
    }

    fn draw(&mut self, _: Rect, _: &mut Buffer) {}
}

#[derive(Default)]
struct Menu {
    scroll: Scroll,
    trouble: String,
}

impl Page for Menu {
    const TITLE: &str = "A panel for temperature controllers";

    fn keys(&self) -> Vec<(&'static str, &'static str)> {
        vec![("Enter", "choose"), (Scroll::KEYS, "move"), ("q", "quit")]
    }

    fn draw(&mut self, mut area: Rect, frame: &mut Buffer) {
        let (columns, is_wide) = (area.width, area.width >= 72);
        self.scroll.draw(CHOICES.len(), text::take_rows(&mut area, CHOICES.len()), frame, |index| {
            let (name, what) = CHOICES[index];
            Line::from(vec![
                faint(format!("{}  ", index + 1)),
                strong(text::fit(name, 16)),
                if is_wide { what } else { "" }.into(),
            ])
        });
        text::take_rows(&mut area, 1);
        text::lines(trouble(&self.trouble, columns), &mut area, frame);
        let notes = [
            (!is_wide).then(|| CHOICES[self.scroll.cursor].1.into()),
            Some(faint("Nothing is connected yet, and no setting changes unless you confirm it.")),
            Some(faint("`zonetop --help` lists the commands.")),
        ];
        text::paragraph(&notes.into_iter().flatten().collect::<Vec<_>>(), &mut area, frame);
    }

    fn list(&mut self) -> Option<&mut Scroll> {
        Some(&mut self.scroll)
    }
}

/// Whether to open read-only. With `--read-only` there is no choice.
struct ReadOnly {
    chosen: bool,
    forced: bool,
}

impl ReadOnly {
    fn is_on(&self) -> bool {
        self.chosen || self.forced
    }

    fn key(&self) -> (&'static str, &'static str) {
        ("Tab", if self.forced { "" } else { "read-only" })
    }

    fn line(&self) -> Line<'static> {
        let key = if self.forced { "" } else { " (Tab)" };
        if self.is_on() {
            Line::from(vec![
                Span::styled("[x] Read-only", theme::UNUSUAL),
                faint(format!("{key}  No write frame is sent: good for a first look")),
            ])
        } else {
            Line::from(vec![
                "[ ] Read-only".into(),
                faint(format!("{key}  Settings can be changed, each after a question")),
            ])
        }
    }
}

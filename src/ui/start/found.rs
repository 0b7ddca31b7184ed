//! The page that shows what a search has found, saves it as a layout and opens it.

use std::path::PathBuf;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::page::{ReadOnly, Start, heading, open, trouble};
use crate::jobs::discover::Found;
use crate::layout::Layout;
use crate::ui::screen::{Command, Context, Screen, on_disk};
use crate::ui::widgets::spans::{faint, strong};
use crate::ui::widgets::{Field, Pager, Scroll, filled, prompt, text, typed_path};

pub struct Findings {
    found: Found,
    pager: Pager,
    name: Field,
    read_only: ReadOnly,
    trouble: String,
}

fn free_name(device: &str) -> String {
    let mut names = std::iter::once(format!("{device}.toml")).chain((2..100).map(|n| format!("{device}-{n}.toml")));
    names.find(|name| std::fs::symlink_metadata(name).is_err()).unwrap_or_else(|| format!("{device}.toml"))
}

/// A file that says exactly this already, as after an attempt that saved and could not open, is no obstacle.
fn saved(found: &Found, path: Option<PathBuf>) -> Result<Layout, String> {
    let Some(path) = path else { return found.layout() };
    if !path.is_file() || std::fs::read_to_string(&path).ok() != Some(found.text()) {
        found.save(&path)?;
    }
    Layout::load(&path).map_err(|error| error.to_string())
}

impl Findings {
    pub fn new(found: Found, trouble: String, forced: bool) -> Self {
        let (name, read_only) = (filled(&free_name(found.device())), ReadOnly { chosen: true, forced });
        Self { found, pager: Pager::default(), name, read_only, trouble }
    }

    fn save_and_open(&mut self, cx: &mut Context<Self, Start>) {
        let (found, path) = (self.found.clone(), self.path());
        open(cx, on_disk(move || saved(&found, path)), self.read_only.is_on(), |this, why| this.trouble = why);
    }

    fn path(&self) -> Option<PathBuf> {
        let path = Some(typed_path(self.name.text())).filter(|path| !path.as_os_str().is_empty())?;
        let lacks_ending = path.extension().is_none() && !self.name.text().trim().ends_with('/');
        Some(if lacks_ending { path.with_extension("toml") } else { path })
    }
}

impl Screen<Start> for Findings {
    fn commands(&self, _: &Start) -> Vec<Command<Self, Start>> {
        let enter = if self.path().is_some() { "save and open" } else { "open without saving" };
        let scroll = if self.pager.overflows() { "scroll" } else { "" };
        vec![
            Command::key("Enter", enter, Self::save_and_open),
            Command::key("Tab", self.read_only.label(), |this: &mut Self, _| this.read_only.chosen ^= true),
            Command::key(Scroll::KEYS, scroll, |this: &mut Self, cx| this.pager.go(cx.key)),
            Command::back(),
        ]
    }

    fn draw(&mut self, area: Rect, frame: &mut Buffer, view: &Start) {
        let mut area = heading("Found", area, frame, view);
        let columns = usize::from(area.width);
        let later =
            self.path().map_or("It is not saved.".into(), |path| format!("Next time: zonetop {}", path.display()));
        let mut foot = vec![Line::default(), prompt("Save as: ", &self.name, columns), self.read_only.line()];
        foot.push(Line::default());
        foot.extend(if self.trouble.is_empty() {
            vec![faint(later).into()]
        } else {
            trouble(&self.trouble, area.width)
        });
        let remarks = self.found.remarks().into_iter().map(Span::raw);
        let lines = text::wrapped(
            &self.found.summary().into_iter().map(strong).chain(remarks).collect::<Vec<_>>(),
            columns - columns.min(1),
        );
        let rows = lines.len().min(usize::from(area.height).saturating_sub(foot.len())).max(1);
        self.pager.draw(
            &lines,
            Rect { width: area.width.saturating_sub(1), ..text::take_rows(&mut area, rows) },
            frame,
        );
        text::lines(foot, &mut area, frame);
    }

    fn field(&mut self) -> Option<&mut Field> {
        Some(&mut self.name)
    }
}

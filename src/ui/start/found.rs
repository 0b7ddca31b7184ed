//! The page that shows what a search has found, saves it as a layout and opens it.

use std::path::PathBuf;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::stage::{Page, Quit, Stage, trouble};
use super::{Opened, ReadOnly, open};
use crate::jobs::discover::Found;
use crate::layout::Layout;
use crate::ui::screen::on_disk;
use crate::ui::widgets::spans::{faint, strong};
use crate::ui::widgets::{Field, Pager, filled, prompt, text, typed_path};

struct Findings {
    found: Found,
    pager: Pager,
    name: Field,
    read_only: ReadOnly,
    trouble: String,
}

pub async fn run(stage: &mut Stage<'_>, found: Found, trouble: String, forced: bool) -> Result<Option<Opened>, Quit> {
    let (name, read_only) = (filled(&free_name(found.device())), ReadOnly { chosen: true, forced });
    let mut page = Findings { found, pager: Pager::default(), name, read_only, trouble };
    loop {
        let key = stage.key(&mut page).await?;
        match key.name.as_str() {
            "Esc" => return Ok(None),
            "Tab" => page.read_only.chosen ^= true,
            "Enter" => {
                let (found, path, read_only) = (page.found.clone(), page.path(), page.read_only.is_on());
                let opening = async { Opened::of(on_disk(move || saved(&found, path)).await?, read_only).await };
                if let Some(opened) = open(stage, opening, &mut page.trouble).await? {
                    return Ok(Some(opened));
                }
            }
            _ => page.pager.go(&key),
        }
    }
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
    fn path(&self) -> Option<PathBuf> {
        let path = Some(typed_path(self.name.text())).filter(|path| !path.as_os_str().is_empty())?;
        let lacks_ending = path.extension().is_none() && !self.name.text().trim().ends_with('/');
        Some(if lacks_ending { path.with_extension("toml") } else { path })
    }
}

impl Page for Findings {
    const TITLE: &str = "Found";

    fn keys(&self) -> Vec<(&'static str, &'static str)> {
        let enter = if self.path().is_some() { "save and open" } else { "open without saving" };
        let scroll = if self.pager.overflows() { "scroll" } else { "" };
        vec![("Enter", enter), self.read_only.key(), ("↑ ↓", scroll), ("Esc", "back")]
    }

    fn draw(&mut self, mut area: Rect, frame: &mut Buffer) {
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

//! The page that opens a layout: one from the working directory, or a typed path.

use std::path::{Path, PathBuf};

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::page::{Opening, ReadOnly, Start, heading, open, trouble, wait};
use crate::domain::text::{counted, printable, read_file};
use crate::layout::{Layout, Target, TargetFlags};
use crate::ui::screen::{Command, Context, Screen, on_disk};
use crate::ui::theme;
use crate::ui::widgets::spans::faint;
use crate::ui::widgets::{Field, Scroll, prompt, text, typed_path};

const LARGEST_MB: u64 = 16;

struct Layouts {
    /// Each with what it describes, or why it cannot be opened.
    files: Vec<(PathBuf, Result<String, String>)>,
    scroll: Scroll,
    path: Field,
    read_only: ReadOnly,
    /// Of the last attempt, until something else is chosen.
    trouble: Option<(PathBuf, String)>,
}

/// Reads the working directory, and then opens the page.
pub fn show<S: 'static>(cx: &mut Context<S, Start>) {
    wait(cx, Opening, on_disk(|| Ok(listing())), |_, files, cx| {
        let Some(files) = files else { return };
        cx.open(Layouts {
            files: files.unwrap_or_default(),
            scroll: Scroll::default(),
            path: Field::default(),
            read_only: ReadOnly { chosen: false, forced: cx.view.read_only },
            trouble: None,
        });
    });
}

fn listing() -> Vec<(PathBuf, Result<String, String>)> {
    let names = std::fs::read_dir(".").into_iter().flatten().flatten().map(|entry| PathBuf::from(entry.file_name()));
    let is_toml = |path: &PathBuf| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
    let mut paths: Vec<PathBuf> = names.filter(|path| is_toml(path) && path.is_file()).collect();
    paths.sort();
    paths.into_iter().filter_map(|path| described(&path).map(|what| (path, what))).collect()
}

/// `None` for a file that is not meant as a layout, such as a profile, a recipe or a backup.
fn described(path: &Path) -> Option<Result<String, String>> {
    let text = read_file(path, LARGEST_MB).ok()?;
    if text.contains("kind = \"backup\"") {
        return None;
    }
    match Layout::load(path) {
        Ok(layout) => Some(Ok(match &layout.links[..] {
            [link] => format!("{}: {} at {}", layout.name, link.device.name, link.settings.address),
            links => format!("{}: {}", layout.name, counted(links.len(), "link")),
        })),
        Err(error) => text.contains("[[link]]").then(|| Err(error.to_string())),
    }
}

impl Layouts {
    fn open(&mut self, cx: &mut Context<Self, Start>) {
        let Some(path) = self.chosen() else { return };
        let target = path.clone();
        let load = on_disk(move || Target::new(&target.to_string_lossy()).layout(&TargetFlags::default()));
        self.trouble = None;
        open(cx, load, self.read_only.is_on(), |this, why| this.trouble = Some((path, why)));
    }

    fn is_typed(&self) -> bool {
        !self.path.text().trim().is_empty()
    }

    fn chosen(&self) -> Option<PathBuf> {
        if self.is_typed() {
            return Some(typed_path(self.path.text()));
        }
        self.files.get(self.scroll.cursor).map(|(path, _)| path.clone())
    }

    fn why_not(&self) -> &str {
        let chosen = self.chosen();
        let listed = self.files.iter().filter_map(|(path, what)| Some((path, what.as_ref().err()?)));
        let mut known = self.trouble.iter().map(|(path, why)| (path, why)).chain(listed);
        known.find(|(path, _)| Some(*path) == chosen.as_ref()).map_or("", |(_, why)| why)
    }
}

impl Screen<Start> for Layouts {
    fn commands(&self, _: &Start) -> Vec<Command<Self, Start>> {
        let moves = if self.files.len() > 1 && !self.is_typed() { "move" } else { "" };
        vec![
            Command::key("Enter", "open", Self::open),
            Command::key("Tab", self.read_only.label(), |this: &mut Self, _| this.read_only.chosen ^= true),
            Command::key(Scroll::KEYS, moves, |this: &mut Self, cx| this.scroll.go(cx.key, this.files.len())),
            Command::back(),
        ]
    }

    fn draw(&mut self, area: Rect, frame: &mut Buffer, view: &Start) {
        let mut area = heading("Open a layout", area, frame, view);
        let label = if self.files.is_empty() { "Path: " } else { "Or a path: " };
        let mut foot = vec![Line::default(), prompt(label, &self.path, area.width.into()), self.read_only.line()];
        foot.extend(std::iter::once(Line::default()).chain(trouble(self.why_not(), area.width)));
        let rows = self.files.len().min(usize::from(area.height).saturating_sub(foot.len().max(8))).max(1);
        let list = text::take_rows(&mut area, rows);
        let names: Vec<String> = self.files.iter().map(|(path, _)| printable(&path.to_string_lossy())).collect();
        let width = names.iter().map(text::width).max().unwrap_or(0).min(30);
        let line = |index: usize| {
            let what = self.files[index].1.as_ref().map_or(Span::styled("has an error", theme::ALARM), faint);
            Line::from(vec![(text::fit(&names[index], width) + "  ").into(), what])
        };
        if self.files.is_empty() {
            text::put("There is no layout in this folder. Connect makes one.", list, frame);
        } else if self.is_typed() {
            let lines = names.iter().take(rows).map(|name| faint(format!("  {name}")).into());
            text::lines(lines, &mut { list }, frame);
        } else {
            self.scroll.draw(self.files.len(), list, frame, line);
        }
        text::lines(foot, &mut area, frame);
    }

    fn field(&mut self) -> Option<&mut Field> {
        Some(&mut self.path)
    }

    fn clicked(&mut self, at: Position, cx: &mut Context<Self, Start>) {
        if !self.is_typed() && self.scroll.click(at) {
            self.open(cx);
        }
    }
}

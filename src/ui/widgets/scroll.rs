//! Rows that scroll: under a cursor, or as plain text.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::text;
use crate::ui::keys::Key;
use crate::ui::theme;

/// The cursor and window of a table.
#[derive(Default)]
pub struct Scroll {
    pub cursor: usize,
    top: usize,
    count: usize,
    area: Rect,
}

impl Scroll {
    pub const KEYS: &str = "↑ ↓ k j PgUp PgDn Home End";

    /// Follows one of [`Self::KEYS`], among that many rows.
    pub fn go(&mut self, key: &Key, count: usize) {
        self.cursor = moved(self.cursor, key, self.area.height.into()).min(count.saturating_sub(1));
    }

    /// The rows to draw and the place of each. It draws the scroll bar, in the column after the area.
    pub fn rows(&mut self, count: usize, area: Rect, frame: &mut Buffer) -> Vec<(usize, Rect)> {
        let height = usize::from(area.height);
        self.cursor = self.cursor.min(count.saturating_sub(1));
        self.top = self.top.max((self.cursor + 1).saturating_sub(height)).min(self.cursor);
        self.top = self.top.min(count.saturating_sub(height));
        (self.count, self.area) = (count, area);
        bar(self.top, count, area, frame);
        self.visible().map(|index| (index, text::row(area, index - self.top))).collect()
    }

    /// Draws the visible rows, and only asks for those. The cursor's is reversed and has a pointer.
    pub fn draw<'a>(&mut self, count: usize, area: Rect, frame: &mut Buffer, line: impl Fn(usize) -> Line<'a>) {
        for (index, mut place) in self.rows(count, area, frame) {
            let whole = place;
            let pointer = text::take_columns(&mut place, 2);
            text::put(line(index), place, frame);
            if index == self.cursor {
                text::put("›", pointer, frame);
                frame.set_style(whole, theme::CURSOR);
            }
        }
    }

    /// The rows last drawn.
    pub fn visible(&self) -> std::ops::Range<usize> {
        self.top..self.count.min(self.top + usize::from(self.area.height))
    }

    /// Moves the cursor to a clicked row. True if it was there already, which counts as Enter.
    pub fn click(&mut self, at: Position) -> bool {
        let row = self.area.contains(at).then(|| self.top + usize::from(at.y - self.area.y));
        row.filter(|&row| row < self.count).is_some_and(|row| std::mem::replace(&mut self.cursor, row) == row)
    }
}

/// Lines without a cursor.
#[derive(Default)]
pub struct Pager {
    top: usize,
    height: usize,
    overflows: bool,
}

impl Pager {
    pub fn go(&mut self, key: &Key) {
        self.top = moved(self.top, key, self.height);
    }

    pub fn overflows(&self) -> bool {
        self.overflows
    }

    pub fn draw(&mut self, lines: &[Line], mut area: Rect, frame: &mut Buffer) {
        self.height = area.height.into();
        self.overflows = lines.len() > self.height;
        self.top = self.top.min(lines.len().saturating_sub(self.height));
        bar(self.top, lines.len(), Rect { width: area.width + 1, ..area }, frame);
        text::lines(lines.iter().skip(self.top).take(self.height).cloned(), &mut area, frame);
    }
}

fn moved(from: usize, key: &Key, page: usize) -> usize {
    match key.name.as_str() {
        "↑" | "k" => from.saturating_sub(1),
        "↓" | "j" => from.saturating_add(1),
        "PgUp" => from.saturating_sub(page),
        "PgDn" => from.saturating_add(page),
        "Home" => 0,
        "End" => usize::MAX,
        _ => from,
    }
}

fn bar(top: usize, count: usize, area: Rect, frame: &mut Buffer) {
    let height = usize::from(area.height);
    if count <= height || area.right() >= frame.area.right() {
        return;
    }
    let length = (height * height / count).max(1);
    let start = (top * height.saturating_sub(length)).div_ceil(count - height);
    for row in 0..height {
        let symbol = if (start..start + length).contains(&row) { "┃" } else { "│" };
        text::put(
            Span::styled(symbol, theme::FAINT),
            Rect { x: area.right(), width: 1, ..text::row(area, row) },
            frame,
        );
    }
}

/// The one after or before the present one, round and round.
pub fn turned<T>(ring: &[T], is_present: impl Fn(&T) -> bool, forwards: bool) -> Option<&T> {
    let present = ring.iter().position(is_present)?;
    ring.get((present + if forwards { 1 } else { ring.len() - 1 }) % ring.len())
}

//! The grid: zones run down each column, in as few columns as hold them, so that each cell is as wide as it can be.

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::Span;

use super::cell::Fields;
use crate::domain::ZoneSnapshot;
use crate::ui::keys::Key;
use crate::ui::theme;
use crate::ui::view::View;
use crate::ui::widgets::text;

/// As it was last drawn.
#[derive(Default)]
pub struct Grid {
    /// Without the headings.
    area: Rect,
    columns: usize,
    cell_width: u16,
    first_column: usize,
}

impl Grid {
    fn rows(&self) -> usize {
        usize::from(self.area.height).max(1)
    }

    pub fn moved(&self, cursor: usize, count: usize, key: &Key) -> usize {
        let (rows, last) = (self.rows(), count.saturating_sub(1));
        let to = match key.name.as_str() {
            "↑" | "k" => cursor.saturating_sub(1),
            "↓" | "j" => cursor + 1,
            "←" | "h" => cursor.checked_sub(rows).unwrap_or(cursor),
            "→" | "l" if cursor / rows < last / rows => cursor + rows,
            "PgUp" => cursor.saturating_sub(rows * self.columns),
            "PgDn" => cursor + rows * self.columns,
            "Home" => 0,
            "End" => last,
            _ => cursor,
        };
        to.min(last)
    }

    pub fn zone_at(&self, at: Position) -> Option<usize> {
        let column = || self.first_column + usize::from((at.x - self.area.x) / self.cell_width);
        self.area.contains(at).then(|| column() * self.rows() + usize::from(at.y - self.area.y))
    }

    /// Keeps the place `cursor` in view, and returns the rows that it has used.
    pub fn draw(
        &mut self,
        zones: &[Arc<ZoneSnapshot>],
        cursor: usize,
        mut area: Rect,
        frame: &mut Buffer,
        view: &View,
    ) -> usize {
        self.area = Rect::default();
        if zones.is_empty() || area.height < 2 {
            return 0;
        }
        let mut headings = text::take_rows(&mut area, 1);
        let mut fields = Fields::least(zones, view);
        let fitting = (usize::from(area.width) / fields.width()).max(1);
        let overflows = zones.len() > fitting * usize::from(area.height);
        let footer = usize::from(overflows && area.height > 1);
        let footer = text::take_last_rows(&mut area, footer);
        self.columns = zones.len().div_ceil(area.height.into()).min(fitting);
        self.cell_width = area.width / text::cells(self.columns);
        let height = area.height.min(text::cells(zones.len().div_ceil(self.columns)));
        self.area = Rect { height, width: self.cell_width * text::cells(self.columns), ..area };
        self.scroll_to(cursor, zones.len());
        fields.widen(self.cell_width.into(), zones);

        let (rows, mut rest) = (self.rows(), self.area);
        for zones in zones.chunks(rows).skip(self.first_column).take(self.columns) {
            let place = text::take_columns(&mut rest, self.cell_width);
            text::put(fields.headings(), text::take_columns(&mut headings, self.cell_width), frame);
            for (row, zone) in zones.iter().enumerate() {
                fields.draw(zone, view.focus.zone.as_ref() == Some(&zone.id), text::row(place, row), frame, view);
            }
        }
        let before = self.first_column * rows;
        let after = zones.len().saturating_sub(before + self.columns * rows);
        let more =
            |count: usize, words: String| Span::styled(if count > 0 { words } else { String::new() }, theme::FAINT);
        text::put(more(before, format!("‹ {before} more")), text::inset(footer), frame);
        text::put_right(more(after, format!("{after} more ›")), text::inset(footer), frame);
        1 + rows + usize::from(footer.height)
    }

    fn scroll_to(&mut self, cursor: usize, count: usize) {
        let column = cursor / self.rows();
        let last_start = count.div_ceil(self.rows()).saturating_sub(self.columns);
        self.first_column = self.first_column.clamp((column + 1).saturating_sub(self.columns), column).min(last_start);
    }
}

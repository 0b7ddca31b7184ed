//! The areas as columns, with a row for each setting.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::Areas;
use crate::domain::ItemInfo;
use crate::ui::widgets::text;
use crate::ui::{reading, theme};

const LEAST_NAME: u16 = 20;
const COLUMN: u16 = 7;

impl Areas {
    pub(super) fn draw_table(&mut self, mut area: Rect, frame: &mut Buffer) {
        self.draw_help(text::inset(text::take_last_rows(&mut area, 1)), frame);
        area.width -= 1;
        let shown = ((area.width - LEAST_NAME) / COLUMN).min(self.count().into());
        let width = (area.width.saturating_sub(44) / shown).clamp(COLUMN, 12);
        let mut rest = area;
        let names = text::take_columns(&mut rest, (area.width - shown * width).min(46));
        let first = (u16::from(self.area) + 1).saturating_sub(shown).max(1);
        let areas = (1..=self.count()).skip(usize::from(first) - 1).take(shown.into());
        self.places = areas.map(|number| (text::take_columns(&mut rest, width), number)).collect();

        let headings = text::take_rows(&mut area, 1);
        let control = self.control_area();
        text::put(Span::styled(" ◆ in control", theme::FAINT), headings.intersection(names), frame);
        for &(column, number) in &self.places {
            let sign = if control == Some(number) { "◆ " } else { "" };
            let style = if self.source == Some(number) { theme::UNUSUAL } else { theme::STRONG };
            text::put_right(Span::styled(format!("{sign}{number}"), style), headings.intersection(column), frame);
        }
        for (index, row) in self.scroll.rows(self.items.len(), area, frame) {
            let (item, is_cursor) = (&self.items[index], index == self.scroll.cursor);
            self.draw_name(item, is_cursor, row.intersection(names), frame);
            for &(column, number) in &self.places {
                let place = row.intersection(column);
                text::put_right(self.cell(item, number), place, frame);
                if number == self.area && (is_cursor || self.source.is_some()) {
                    frame.set_style(place, theme::CURSOR);
                }
            }
        }
    }

    fn draw_name(&self, item: &ItemInfo, is_cursor: bool, area: Rect, frame: &mut Buffer) {
        let format = (1..=self.count()).find_map(|number| self.setting(number, &item.key)?.format.as_ref());
        let unit = format.map(|format| format.unit.clone()).unwrap_or_default();
        let area = text::put_right(Span::styled(unit, theme::FAINT), area, frame);
        let name = text::shortened(&item.name, usize::from(area.width).saturating_sub(1));
        let (pointer, style) = if is_cursor { ('›', theme::STRONG) } else { (' ', theme::PLAIN) };
        text::put(Span::styled(format!("{pointer}{name}"), style), area, frame);
    }

    fn cell(&self, item: &ItemInfo, area: u8) -> Span<'static> {
        if self.column(area).is_none() {
            return Span::styled("…", theme::FAINT);
        }
        let setting = self.setting(area, &item.key);
        let shown = setting.and_then(|setting| Some(setting.format.as_ref()?.text(setting.value?)));
        let style = if self.control_area() == Some(area) { theme::STRONG } else { theme::PLAIN };
        reading::qualified(shown, setting.map(|setting| setting.quality).unwrap_or_default(), style)
    }

    fn draw_help(&self, area: Rect, frame: &mut Buffer) {
        let help = match (self.column(self.area), self.items.get(self.scroll.cursor)) {
            (Some(Err(why)), _) => Span::styled(format!("Area {}: {why}", self.area), theme::CAUTION),
            (_, Some(item)) => Span::styled(item.help.as_str(), theme::FAINT),
            _ => Span::default(),
        };
        text::put(help, area, frame);
    }
}

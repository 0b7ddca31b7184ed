//! Draws a list of settings: group, name and value, and a help line for the one under the cursor.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::List;
use super::rows::Row;
use crate::domain::{Access, ItemInfo, Shape};
use crate::ui::widgets::text;
use crate::ui::{reading, theme};

const LONGEST_NAME: usize = 44;

impl List {
    pub fn draw(&mut self, title: &str, mut area: Rect, frame: &mut Buffer) {
        self.arrange();
        let title = if self.search.is_active() { self.search.line() } else { Line::from(title) };
        text::rule(title, text::take_rows(&mut area, 1), frame);
        let help_rows = match area.height {
            0..3 => 0,
            3..10 => 1,
            _ => 3,
        };
        let help = text::inset(text::take_last_rows(&mut area, help_rows));
        area.width = area.width.saturating_sub(1);
        if self.rows.is_empty() {
            let why = match &self.trouble {
                Some(trouble) => text::sentence(trouble),
                None if self.search.is_active() => "No setting matches.".into(),
                None if self.is_listed() => "There are none.".into(),
                None => "Reading…".into(),
            };
            text::paragraph(&[Span::styled(why, theme::FAINT)], &mut text::inset(area), frame);
        }
        let rows = self.scroll.rows(self.rows.len(), area, frame);
        for &(index, place) in &rows {
            let starts_group = index == rows[0].0 || self.rows[index - 1].group != self.rows[index].group;
            self.draw_row(&self.rows[index], starts_group, index == self.scroll.cursor, place, frame);
        }
        self.draw_help(help, frame);
    }

    fn draw_row(&self, row: &Row, starts_group: bool, is_cursor: bool, mut area: Rect, frame: &mut Buffer) {
        let group = if area.width >= 60 { (area.width / 4).min(26) } else { 0 };
        let group = text::take_columns(&mut area, group);
        if starts_group {
            text::put(Span::styled(row.group.as_str(), theme::FAINT), text::inset(group), frame);
        }
        let whole = area;
        text::put(if is_cursor { "›" } else { " " }, text::take_columns(&mut area, 2), frame);
        if let [only] = row.items[..] {
            // The name gives way to a number.
            let number =
                self.is_number(&self.items[only]).then(|| text::width(&self.cell(&self.items[only], usize::MAX)));
            let left = area.width.saturating_sub(text::cells(number.unwrap_or(0)));
            let name = text::cells(LONGEST_NAME).min(area.width * 2 / 3).min(left);
            text::put(
                text::cut(&row.name, usize::from(name).saturating_sub(1)),
                text::take_columns(&mut area, name),
                frame,
            );
            text::put(self.cell(&self.items[only], area.width.into()), area, frame);
            if is_cursor {
                frame.set_style(whole, theme::CURSOR);
            }
            return;
        }
        text::put(row.name.as_str(), text::take_columns(&mut area, 15), frame);
        // The first column has words, the others numbers.
        let narrow = 12.min(area.width / text::cells(row.items.len()));
        let wide = (area.width - narrow * text::cells(row.items.len() - 1)).min(36);
        for (column, item) in row.items.iter().map(|&index| &self.items[index]).enumerate() {
            let place = text::take_columns(&mut area, if column == 0 { wide } else { narrow });
            let label = if column == 0 { "" } else { item.name.get(row.name.len()..).unwrap_or_default() };
            let label = Span::styled(format!("{} ", label.trim()), theme::FAINT);
            let space = usize::from(place.width).saturating_sub(text::width(&label));
            text::put(Line::from(vec![label, self.cell(item, space)]), place, frame);
            if is_cursor && column == self.column.min(row.items.len() - 1) {
                frame.set_style(place, theme::CURSOR);
            }
        }
    }

    fn cell(&self, item: &ItemInfo, columns: usize) -> Span<'static> {
        let value = match item.access {
            Access::Wo => Span::styled("(write only)", theme::FAINT),
            _ if self.trouble.is_some() => Span::styled("--", theme::FAINT),
            _ => reading::setting(self.value(&item.key)),
        };
        let is_too_long = self.is_number(item) && text::width(&value) > columns;
        let shown = if is_too_long { "#".repeat(columns) } else { text::cut(&value.content, columns) };
        value.content(shown)
    }

    fn is_number(&self, item: &ItemInfo) -> bool {
        let format = self.value(&item.key).and_then(|setting| setting.format.as_ref());
        format.is_some_and(|format| *format.shape == Shape::Number)
    }

    fn draw_help(&self, mut area: Rect, frame: &mut Buffer) {
        let Some(item) = self.item() else { return };
        let setting = self.value(&item.key);
        let missing = self.trouble.as_ref().or(setting.and_then(|setting| setting.missing.as_ref()));
        let lock = setting.and_then(|setting| setting.lock.as_ref()).filter(|_| item.access != Access::Ro);
        let missing = missing.map(|why| Span::styled(text::sentence(why), theme::CAUTION));
        let lock = lock.map(|why| Span::styled(format!("Locked: {why}"), theme::UNUSUAL));
        let help = Span::raw(item.help.clone());
        if area.height == 1 {
            return text::put(missing.unwrap_or(help), area, frame);
        }
        let mut lines = text::wrapped(&[help], area.width.into());
        lines.extend(text::wrapped(missing.or(lock).as_slice(), area.width.into()));
        text::take_rows(&mut area, 3_usize.saturating_sub(lines.len()));
        text::lines(lines, &mut area, frame);
    }
}

//! The top line of a list: its title, its tabs or its search, and a count.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::{Search, text};
use crate::ui::keys::Key;
use crate::ui::theme;

#[derive(Default)]
pub struct Tabs {
    pub open: usize,
    /// Where each was drawn.
    places: Vec<Rect>,
}

impl Tabs {
    pub const KEYS: &str = "Tab Shift-Tab";

    pub fn turn(&mut self, key: &Key, count: usize) {
        self.open = (self.open + if key.name == "Tab" { 1 } else { count - 1 }) % count;
    }

    /// True if the click has opened a tab.
    pub fn click(&mut self, at: Position) -> bool {
        self.places.iter().position(|place| place.contains(at)).map(|tab| self.open = tab).is_some()
    }

    /// A search, or a narrow terminal, leaves only the open tab.
    pub fn draw(&mut self, title: &str, names: &[String], search: &Search, mut area: Rect, frame: &mut Buffer) {
        let title = Span::styled(format!("{title}  "), theme::STRONG);
        let needed = text::width(&title) + names.iter().map(|name| text::width(name) + 3).sum::<usize>();
        let all = !search.is_active() && needed <= usize::from(area.width) + 1;
        let mut put = |line: Line| {
            let place = text::take_columns(&mut area, text::cells(text::width(&line)));
            text::put(line, place, frame);
            place
        };
        put(title.into());
        let tab = |(index, name): (usize, &String)| match index == self.open {
            true => Span::styled(format!("[{name}] "), theme::STRONG).into(),
            false if all => Line::from(format!(" {name}  ")),
            false => Line::default(),
        };
        self.places = names.iter().enumerate().map(tab).map(&mut put).collect();
        if search.is_active() {
            put(search.line());
        }
    }
}

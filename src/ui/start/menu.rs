//! The first page: try the demo, open a layout, or connect.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;
use tokio::sync::oneshot;

use super::connect::Form;
use super::layouts;
use super::page::{Start, heading, open, trouble};
use crate::ui::screen::{Command, Context, Effect, Pin, Screen};
use crate::ui::widgets::spans::{faint, strong};
use crate::ui::widgets::{Scroll, text};

const CHOICES: [(&str, &str); 3] = [
    ("Try the demo", "A simulated furnace line. Nothing real is touched"),
    ("Open a layout", "A plant that is already described in a file"),
    ("Connect", "Find what is at an address, and save a layout"),
];

#[derive(Default)]
pub struct Menu {
    scroll: Scroll,
    trouble: String,
}

impl Menu {
    fn choose(&mut self, cx: &mut Context<Self, Start>) {
        self.trouble.clear();
        match self.scroll.cursor {
            0 => {
                let (request, layout) = oneshot::channel();
                // Should nobody take the request, the wait for its answer fails.
                let _ = cx.service.send(request);
                let layout = async { layout.await.map_err(|error| error.to_string())? };
                let read_only = cx.view.read_only;
                open(cx, layout, read_only, |this, why| this.trouble = why);
            }
            1 => layouts::show(cx),
            _ => cx.open(Form::default()),
        }
    }

    fn choose_by_number(&mut self, cx: &mut Context<Self, Start>) {
        self.scroll.cursor = cx.key.name.parse::<usize>().map_or(0, |number| number - 1);
        self.choose(cx);
    }
}

impl Screen<Start> for Menu {
    fn commands(&self, _: &Start) -> Vec<Command<Self, Start>> {
        vec![
            Command::key("Enter", "choose", Self::choose),
            Command::key("1 2 3", "", Self::choose_by_number),
            Command::key(Scroll::KEYS, "move", |this: &mut Self, cx| this.scroll.go(cx.key, CHOICES.len())),
            Command::key("q", "quit", |_, cx| cx.effects.push(Effect::Quit)).pinned(Pin::Quit),
        ]
    }

    fn draw(&mut self, area: Rect, frame: &mut Buffer, view: &Start) {
        let mut area = heading("A panel for temperature controllers", area, frame, view);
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

    fn clicked(&mut self, at: Position, cx: &mut Context<Self, Start>) {
        if self.scroll.click(at) {
            self.choose(cx);
        }
    }
}

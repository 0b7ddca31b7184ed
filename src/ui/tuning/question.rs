//! The dialog that confirms a step test's command, with the same guard as every write.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use crate::domain;
use crate::domain::tune;
use crate::ui::screen::{Command, Context, Kind, Screen};
use crate::ui::theme;
use crate::ui::view::View;
use crate::ui::widgets::{Dialog, Pager, Scroll, text};
use crate::ui::write::Guard;

const WIDTH: u16 = 76;

pub struct Question {
    title: String,
    lines: Vec<Span<'static>>,
    prompt: Span<'static>,
    /// Taken when it is sent, so that it goes only once.
    command: Option<tune::Command>,
    guard: Guard,
    pager: Pager,
}

impl Question {
    pub fn new(title: String, lines: Vec<Span<'static>>, question: &str, command: tune::Command) -> Self {
        let prompt = Span::styled(format!("{question} Press y to agree, Esc to cancel."), theme::STRONG);
        Self { title, lines, prompt, command: Some(command), guard: Guard::new(false), pager: Pager::default() }
    }

    fn agree(&mut self, cx: &mut Context<Self>) {
        let Some(command) = self.command.take_if(|_| self.guard.is_passed_by(cx.key)) else {
            self.prompt = Span::styled("A held or pasted key does not count. Wait, then press y.", theme::CAUTION);
            return;
        };
        self.prompt = Span::styled("Checking with the instrument…", theme::FAINT);
        cx.ask(
            |service| async move { service.call(domain::Command::Tune(command)).await },
            |this, answer, cx| match answer {
                Ok(_) => cx.close(),
                Err(why) => this.prompt = Span::styled(format!("✗ {}", text::sentence(&why.to_string())), theme::ALARM),
            },
        );
    }
}

impl Screen for Question {
    const KIND: Kind = Kind::Dialog;

    fn commands(&self, _: &View) -> Vec<Command<Self>> {
        let is_open = self.command.is_some();
        vec![
            Command::new("y Y", "agree", "Agree", Self::agree).when(is_open),
            Command::new("Esc", "cancel", "Close, and write nothing", |_, cx| cx.close()).when(is_open),
            Command::new("Enter Esc", "close", "Close", |_, cx| cx.close()).when(!is_open),
            Command::new(Scroll::KEYS, "scroll", "Move", |this: &mut Self, cx| this.pager.go(cx.key))
                .when(self.pager.overflows()),
        ]
    }

    fn draw(&mut self, area: Rect, frame: &mut Buffer, _: &View) {
        let dialog = Dialog::new(area, WIDTH);
        let lines = text::wrapped(&self.lines, dialog.columns());
        let prompt = text::wrapped(std::slice::from_ref(&self.prompt), dialog.columns());
        dialog.ask(&self.title, &lines, prompt, &mut self.pager, frame);
        self.guard.drawn();
    }
}

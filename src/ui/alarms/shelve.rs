//! The dialog that shelves an alarm, with a reason and an expiry.

use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::actions;
use crate::domain::records::Alarm;
use crate::ui::reading::words;
use crate::ui::screen::{Command, Context, Kind, Screen};
use crate::ui::theme;
use crate::ui::view::View;
use crate::ui::widgets::{Dialog, Field, text};

const WIDTH: u16 = 70;
const LABEL: usize = 8;
/// In minutes.
const LENGTHS: [(u64, &str); 7] = [
    (15, "15 minutes"),
    (60, "1 hour"),
    (4 * 60, "4 hours"),
    (8 * 60, "8 hours"),
    (24 * 60, "24 hours"),
    (7 * 24 * 60, "7 days"),
    (30 * 24 * 60, "30 days"),
];

pub struct Shelve {
    alarm: Alarm,
    reason: Field,
    length: usize,
    /// Enter came before any reason.
    reminded: bool,
}

impl Shelve {
    pub fn new(alarm: Alarm) -> Self {
        Self { alarm, reason: Field::default(), length: 1, reminded: false }
    }

    fn duration(&self) -> Duration {
        Duration::from_mins(LENGTHS[self.length].0)
    }

    fn submit(&mut self, cx: &mut Context<Self>) {
        let (id, reason, length) = (self.alarm.id, self.reason.text().trim().to_owned(), self.duration());
        self.reminded = reason.is_empty();
        if self.reminded {
            return;
        }
        let done =
            format!("✓ {}: {} is shelved for {}", self.alarm.place, self.alarm.condition.label, LENGTHS[self.length].1);
        actions::order(
            cx,
            |service| async move { service.shelve(id, &reason, length).await },
            |_, cx| {
                cx.say(done);
                cx.close();
            },
        );
    }
}

impl Screen for Shelve {
    const KIND: Kind = Kind::Dialog;

    fn commands(&self, _: &View) -> Vec<Command<Self>> {
        vec![
            Command::new("Enter", "shelve", "Shelve it", Self::submit),
            Command::new("↑ ↓", "time", "For a longer or a shorter time", |this, cx| {
                let longer = (this.length + 1).min(LENGTHS.len() - 1);
                this.length = if cx.key.name == "↑" { longer } else { this.length.saturating_sub(1) };
            }),
            Command::new("Esc", "cancel", "Close, and shelve nothing", |_, cx| cx.close()),
        ]
    }

    fn draw(&mut self, area: Rect, frame: &mut Buffer, view: &View) {
        let dialog = Dialog::new(area, WIDTH);
        let label = |word: &str| Span::styled(text::fit(word, LABEL), theme::FAINT);
        let until = (view.time + self.duration()).format("  until %b %d %H:%M").to_string();
        let foot = if self.reminded && self.reason.text().trim().is_empty() {
            Span::styled("Type a reason first. It goes in the audit trail.", theme::CAUTION)
        } else {
            Span::styled("Until then it alerts nobody. The instrument is not changed.", theme::FAINT)
        };
        let mut lines = vec![
            Line::from(Span::styled(words::what(&self.alarm), theme::STRONG)),
            Line::default(),
            [label("Reason")].into_iter().chain(self.reason.spans(dialog.columns().saturating_sub(LABEL))).collect(),
            vec![label("For"), Span::styled(LENGTHS[self.length].1, theme::STRONG), Span::styled(until, theme::FAINT)]
                .into(),
            Line::default(),
        ];
        lines.extend(text::wrapped(&[foot], dialog.columns()));
        let mut inside = dialog.draw(&format!("Shelve · {}", words::place(&self.alarm, view)), lines.len(), frame);
        text::lines(lines, &mut inside, frame);
    }

    fn field(&mut self) -> Option<&mut Field> {
        Some(&mut self.reason)
    }
}

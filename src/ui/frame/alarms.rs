//! The alarm counts in the header, the alarm above the key bar, and the bell.

use ratatui::text::{Line, Span};

use crate::domain::records::{Alarm, Priority, Status};
use crate::domain::text::counted;
use crate::ui::reading::words;
use crate::ui::theme;
use crate::ui::view::View;

/// Narrower than this, the header has no room for advisories beside alarms.
const WIDTH_FOR_ALL: u16 = 78;

#[derive(Default)]
pub struct Bell {
    /// From the first snapshot on, so that a panel does not ring for what came before it.
    count: Option<u64>,
    pub is_due: bool,
}

impl Bell {
    pub fn observe(&mut self, status: &Status) {
        self.is_due |= self.count.replace(status.bell).is_some_and(|before| status.bell > before);
    }
}

/// A badge while an alarm waits for a person, red letters while one is active, and else no more than a note.
pub fn counts(status: &Status, columns: u16) -> Span<'static> {
    let (alarms, advisories) = (status.active.saturating_sub(status.advisories), status.advisories);
    let only_advisories = alarms == 0 && advisories > 0;
    let parts = [
        (!only_advisories).then(|| counted(alarms, "alarm")),
        (only_advisories || (advisories > 0 && columns >= WIDTH_FOR_ALL))
            .then(|| format!("{advisories} {}", if advisories == 1 { "advisory" } else { "advisories" })),
        (status.unacknowledged > 0).then(|| format!("{} new", status.unacknowledged)),
        (status.shelved > 0 && columns >= WIDTH_FOR_ALL).then(|| format!("{} shelved", status.shelved)),
    ];
    let text = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let style = match status.newest.first() {
        None => return Span::styled(text, theme::FAINT),
        Some(first) if first.condition.priority == Priority::Advisory => theme::UNUSUAL,
        Some(first) if first.state().awaits_acknowledgement() => theme::ALARM_BADGE,
        Some(_) => theme::ALARM,
    };
    Span::styled(format!(" {text} "), style)
}

pub fn line(alarm: &Alarm, view: &View) -> Line<'static> {
    Line::from(vec![
        Span::styled(format!("{} ", view.when(alarm.raised)), theme::FAINT),
        words::mark(alarm),
        Span::styled(format!(" {}: ", words::place(alarm, view)), words::style(alarm)),
        Span::raw(words::what(alarm)),
    ])
}

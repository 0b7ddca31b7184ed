//! The top line: the plant, the link in focus, the alarm count and the clock.

use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::domain::text::counted;
use crate::domain::{LinkState, Sharing};
use crate::ui::theme;
use crate::ui::view::View;
use crate::ui::widgets::text;

/// The scan time as shown. It follows a lasting change and ignores jitter, so that a quiet plant has a still screen.
#[derive(Default)]
pub struct ScanTime {
    link: String,
    round: u64,
    shown: Duration,
    /// Scans in a row that were far from what is shown.
    misses: u8,
}

impl ScanTime {
    pub fn observe(&mut self, view: &View) {
        let Some(link) = view.link().filter(|link| link.rounds != self.round || link.name != self.link) else { return };
        let tolerance = (self.shown / 5).max(Duration::from_millis(10));
        self.misses = if link.scan_time.abs_diff(self.shown) > tolerance { self.misses + 1 } else { 0 };
        self.round = link.rounds;
        if self.misses >= 4 || self.shown.is_zero() || link.name != self.link {
            *self = Self { link: link.name.clone(), round: link.rounds, shown: link.scan_time, misses: 0 };
        }
    }
}

pub fn draw(area: Rect, frame: &mut Buffer, view: &View, scan: &ScanTime, alarms: Span<'static>) {
    let clock = Span::raw(view.time.format("%H:%M:%S").to_string());
    let left = text::put_right(text::spaced([alarms, clock], "  "), area, frame);
    // Each attempt is shorter than the one before; what warns of something is in all of them.
    let attempts = (0..5).map(|brevity| line(view, scan, brevity));
    let fitting = attempts.reduce(|best, next| if text::width(&best) <= left.width.into() { best } else { next });
    text::put(fitting.unwrap_or_default(), left, frame);
}

fn line(view: &View, scan: &ScanTime, brevity: u8) -> Line<'static> {
    let snapshot = &view.snapshot;
    let mut parts = Vec::new();
    if brevity < 3 && !snapshot.name.is_empty() {
        let name = text::cut(&snapshot.name, if brevity < 2 { 40 } else { 10 });
        parts.push(Span::styled(name, theme::STRONG));
    }
    if snapshot.simulated {
        parts.push(Span::styled(if brevity < 4 { " SIMULATION " } else { "SIM" }, theme::SIMULATED));
    }
    if snapshot.records.trouble.is_some() {
        parts.push(Span::styled(if brevity < 3 { " not recording " } else { "no record" }, theme::CAUTION));
    }
    parts.extend(view.settings.badge());
    if let Some(link) = view.link() {
        let name = if brevity < 4 { format!("{} ", link.name) } else { String::new() };
        let took = if scan.link == link.name { scan.shown } else { link.scan_time };
        parts.push(match link.state {
            LinkState::Up if brevity == 4 => Span::raw("up"),
            LinkState::Up => Span::raw(format!("{name}up, scan {} ms", took.as_millis().max(1))),
            LinkState::Down { .. } => Span::styled(format!(" {name}down "), theme::ALARM_BADGE),
            _ => Span::styled(format!(" {name}{} ", link.state.word()), theme::CAUTION),
        });
        let others = snapshot.links.iter().filter(|other| other.name != link.name);
        let down = others.filter(|other| matches!(other.state, LinkState::Down { .. })).count();
        let is_down = matches!(link.state, LinkState::Down { .. });
        let others = if is_down { format!("{down} more") } else { counted(down, "link") };
        parts.extend((down > 0).then(|| Span::styled(format!("{others} down"), theme::ALARM)));
        parts.extend(link.read_only.then(|| Span::styled("read-only", theme::UNUSUAL)));
    }
    if let Sharing::Attached { server, role } = &snapshot.sharing {
        let role = role.word();
        let words = match brevity {
            0 => format!("{role}, attached to {server}"),
            1 => format!("attached as {role}"),
            _ => role.into(),
        };
        parts.push(Span::styled(words, theme::FAINT));
    }
    text::spaced(parts, "  ")
}

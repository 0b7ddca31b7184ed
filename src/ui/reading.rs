//! How values and states are put into words, so that on no screen does a doubtful number look like a live one.

use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::alarm_feed::words;
use super::theme;
use super::view::View;
use super::widgets::text;
use crate::domain::decimal::Decimal;
use crate::domain::records::{Alarm, AlarmState, Priority, Standing};
use crate::domain::{ActiveAlarm, LinkSnapshot, LinkState, Quality, Setting, ZoneSnapshot};

/// What most needs saying about a zone, worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Alarm,
    /// In alarm, and somebody knows.
    Acknowledged,
    Offline,
    Stale,
    NoReading,
    BeyondRange,
    AlarmsUnknown,
    Returned,
    Advisory,
    Stopped,
    Manual,
    Tuning,
    Noted,
    Normal,
}

impl Condition {
    /// With all that the alarm list has on the zone: limits, advisories, and who has seen what.
    pub fn shown(zone: &ZoneSnapshot, view: &View) -> Self {
        let own = Self::of(zone);
        match view.standing.of(&zone.id).map(Self::of_alarm).min() {
            Some(listed) => listed.min(own.max(Self::Acknowledged)),
            // The list follows the snapshot by a moment, and is cut short in a flood.
            None => view.snapshot.records.standing.get(&zone.id).map_or(own, |&brief| own.min(Self::in_brief(brief))),
        }
    }

    pub fn of_alarm(alarm: &Alarm) -> Self {
        let (priority, state) = (alarm.condition.priority, alarm.state());
        if matches!(state, AlarmState::Shelved | AlarmState::Normal) {
            return Self::Normal;
        }
        Self::in_brief(Standing { priority, active: alarm.is_active(), unacknowledged: state.awaits_acknowledgement() })
    }

    fn in_brief(standing: Standing) -> Self {
        match standing {
            Standing { active: false, .. } => Self::Returned,
            Standing { priority: Priority::Advisory, .. } => Self::Advisory,
            Standing { unacknowledged: true, .. } => Self::Alarm,
            Standing { .. } => Self::Acknowledged,
        }
    }

    pub fn is_alarm(self) -> bool {
        self <= Self::Acknowledged
    }

    /// By the instrument's word alone.
    pub fn of(zone: &ZoneSnapshot) -> Self {
        match zone.quality {
            Quality::Offline => Self::Offline,
            _ if !zone.alarms.is_empty() => Self::Alarm,
            Quality::Stale => Self::Stale,
            _ if zone.pv.is_none() => Self::NoReading,
            _ if zone.beyond_range.is_some() => Self::BeyondRange,
            _ if !zone.unreadable_alarms.is_empty() => Self::AlarmsUnknown,
            _ if zone.run == Some(false) => Self::Stopped,
            _ if zone.manual == Some(true) => Self::Manual,
            _ if zone.autotune == Some(true) => Self::Tuning,
            _ if !zone.notes.is_empty() => Self::Noted,
            Quality::Good => Self::Normal,
        }
    }

    /// One character.
    pub fn flag(self) -> Span<'static> {
        let (flag, _) = self.signs();
        Span::styled(flag, if self == Self::Alarm { theme::ALARM_BADGE } else { self.style() })
    }

    pub fn word(self) -> &'static str {
        self.signs().1
    }

    pub fn style(self) -> Style {
        match self {
            Self::Alarm | Self::Acknowledged => theme::ALARM,
            Self::Offline | Self::Stale | Self::NoReading | Self::BeyondRange | Self::AlarmsUnknown => theme::CAUTION,
            Self::Returned | Self::Advisory | Self::Stopped | Self::Manual | Self::Tuning | Self::Noted => {
                theme::UNUSUAL
            }
            Self::Normal => theme::PLAIN,
        }
    }

    fn signs(self) -> (&'static str, &'static str) {
        match self {
            Self::Alarm | Self::Acknowledged => ("!", "alarm"),
            Self::Returned => ("r", "returned"),
            Self::Advisory => ("a", "advisory"),
            Self::Offline => ("?", "offline"),
            Self::Stale => ("~", "stale"),
            Self::NoReading => ("?", "no PV"),
            Self::BeyondRange => ("?", "PV range"),
            Self::AlarmsUnknown => ("?", "alarms?"),
            Self::Stopped => ("S", "stopped"),
            Self::Manual => ("M", "manual"),
            Self::Tuning => ("T", "tuning"),
            Self::Noted => ("i", "note"),
            Self::Normal => (" ", ""),
        }
    }
}

/// The PV, or a word for why there is none.
pub fn pv(zone: &ZoneSnapshot) -> Span<'static> {
    let faults = [("burnout", "BURN"), ("overscale", "OVER"), ("underscale", "UNDER")];
    match (zone.quality, faults.iter().find(|(alarm, _)| zone.has_alarm(alarm))) {
        (Quality::Good | Quality::Stale, Some(&(_, word))) => Span::styled(word, theme::ALARM),
        (Quality::Good, _) if zone.pv.is_none() => Span::styled("n/a", theme::FAINT),
        (Quality::Good, _) if zone.beyond_range.is_some() => {
            qualified(zone.pv.map(|pv| format!("?{pv}")), zone.quality, theme::CAUTION)
        }
        _ => live(zone, zone.pv, if zone.alarms.is_empty() { theme::PLAIN } else { theme::ALARM }),
    }
}

/// One of a zone's values. It gets the style only while it is good.
pub fn live(zone: &ZoneSnapshot, value: Option<Decimal>, style: Style) -> Span<'static> {
    qualified(value.map(|value| value.to_string()), zone.quality, style)
}

pub fn setting(setting: Option<&Setting>) -> Span<'static> {
    match setting {
        Some(setting) if setting.value.is_some() || setting.missing.is_some() => {
            qualified(setting.shown(), setting.quality, theme::PLAIN)
        }
        _ => Span::styled("…", theme::FAINT),
    }
}

pub fn qualified(text: Option<String>, quality: Quality, style: Style) -> Span<'static> {
    match (text, quality) {
        (Some(text), Quality::Good) => Span::styled(text, style),
        (Some(text), Quality::Stale) => Span::styled(format!("~{text}"), theme::FAINT),
        _ => Span::styled("--", theme::FAINT),
    }
}

/// PV less SV, while both can be trusted.
pub fn deviation(zone: &ZoneSnapshot) -> Option<Decimal> {
    zone.trusted(zone.pv)?.checked_sub(zone.sv?)
}

/// RUN or STOP, auto or manual, and autotune, as far as they are known to be so now.
pub fn modes(zone: &ZoneSnapshot) -> Vec<Span<'static>> {
    let mode = |unusual: Option<bool>, word: &'static str, usual: &'static str| {
        let span = if zone.trusted(unusual)? { Span::styled(word, theme::UNUSUAL) } else { Span::raw(usual) };
        Some(span).filter(|span| text::width(span) > 0)
    };
    let stopped = zone.run.map(|run| !run);
    [mode(stopped, "STOP", "RUN"), mode(zone.manual, "MANUAL", "auto"), mode(zone.autotune, "AUTOTUNE", "")]
        .into_iter()
        .flatten()
        .collect()
}

fn alarm(alarm: &ActiveAlarm) -> String {
    alarm.detail.as_ref().map_or_else(|| alarm.label.clone(), |detail| format!("{}: {detail}", alarm.label))
}

/// All that is unusual about a zone but its modes, in words.
pub fn remarks(zone: &ZoneSnapshot, view: &View) -> Vec<Span<'static>> {
    let since = |words: &str| zone.read_at.map(|at| format!(": {words} {}", view.clock(at))).unwrap_or_default();
    let quality = match zone.quality {
        Quality::Good => None,
        Quality::Stale => Some(format!("~ Stale{}", since("these values are from"))),
        Quality::Offline => Some(format!("? Offline{}", since("last heard at"))),
    };
    let listed = view.standing.of(&zone.id).map(|listed| match &listed.shelf {
        Some(_) => Span::styled(format!("Shelved: {}", words::what(listed)), theme::FAINT),
        None => Span::styled(format!("{} {}", words::mark(listed).content, words::what(listed)), words::style(listed)),
    });
    let is_listed = |label: &str| view.standing.of(&zone.id).any(|listed| listed.condition.label == label);
    let unlisted = zone.alarms.iter().filter(|active| !is_listed(&active.label));
    let alarms = listed.chain(unlisted.map(|active| Span::styled(format!("! {}", alarm(active)), theme::ALARM)));
    let notes = zone.notes.iter().map(|note| Span::styled(format!("i {note}"), theme::UNUSUAL));
    quality.map(|text| Span::styled(text, theme::CAUTION)).into_iter().chain(alarms).chain(notes).collect()
}

/// What must be said wherever a link's values are.
pub fn link_remarks(link: &LinkSnapshot) -> Vec<Span<'static>> {
    let down = match &link.state {
        LinkState::Down { reason, .. } => Some(format!("{} is down, retrying: {reason}", link.name)),
        _ => None,
    };
    let doctor = down.is_some().then(|| Span::raw("Press D, and the doctor finds out why."));
    let faults = down.into_iter().chain(link.faults.iter().map(|fault| format!("{}: {fault}", link.name)));
    let caveat = link.caveat.iter().map(|caveat| Span::styled(caveat.clone(), theme::CAUTION));
    faults.map(|fault| Span::styled(format!("! {fault}"), theme::ALARM)).chain(doctor).chain(caveat).collect()
}

/// The name, and after it the id and the group.
pub fn title(zone: &ZoneSnapshot) -> Line<'static> {
    let id = (zone.name != zone.id).then_some(&zone.id);
    let rest = id.into_iter().chain(&zone.group).map(|part| Span::styled(format!(" · {part}"), theme::FAINT));
    std::iter::once(Span::styled(zone.name.clone(), theme::STRONG)).chain(rest).collect()
}

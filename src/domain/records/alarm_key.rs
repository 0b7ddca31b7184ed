//! Identifies an alarm across scans, occurrences and restarts.

use super::{Alarm, Condition, Origin};

/// Two occurrences with the same key are the same alarm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AlarmKey<'a> {
    /// A zone's id, a link's name, or nothing for zonetop itself.
    pub source: &'a str,
    pub kind: AlarmKind<'a>,
}

/// Which of a source's alarms it is.
///
/// A source can have several alarms of one name, such as two heater breaks. Only the label tells those apart in the
/// journal and on the socket, so their variants carry it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AlarmKind<'a> {
    Instrument { label: &'a str },
    Limit { name: &'a str },
    LinkLost,
    ControllerLost { label: &'a str },
    Fault { label: &'a str },
    Records { label: &'a str },
    Raised { label: &'a str },
}

impl<'a> AlarmKey<'a> {
    /// Derives the key from the fields that every release stores and sends.
    pub fn of(origin: Origin, Condition { source, name, label, .. }: &'a Condition) -> Self {
        let kind = match origin {
            Origin::Instrument => AlarmKind::Instrument { label },
            Origin::Limit => AlarmKind::Limit { name },
            Origin::Link => AlarmKind::LinkLost,
            Origin::Controller => AlarmKind::ControllerLost { label },
            Origin::Fault => AlarmKind::Fault { label },
            Origin::Records => AlarmKind::Records { label },
            Origin::Raised => AlarmKind::Raised { label },
        };
        Self { source, kind }
    }

    /// The key that [`super::Command::Clear`] names.
    pub fn raised(source: &'a str, label: &'a str) -> Self {
        Self { source, kind: AlarmKind::Raised { label } }
    }
}

impl Alarm {
    pub fn key(&self) -> AlarmKey<'_> {
        AlarmKey::of(self.origin, &self.condition)
    }
}

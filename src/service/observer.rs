//! Lets other parts hear of every scan, event and change of an alarm.

use std::sync::Arc;

use crate::domain::records::Alarm;
use crate::domain::{Event, LinkSnapshot, Time};

/// Sees every scan and event, where a reader of snapshots may skip some. It runs on the link's task: never block.
pub trait Observer: Send + Sync {
    /// The link at this index has been scanned, or its state or a zone's quality has changed.
    fn scanned(&self, _link: usize, _snapshot: &Arc<LinkSnapshot>) {}
    fn happened(&self, _event: &Event) {}
    /// An alarm has changed, at most a second ago. The alarm list is locked meanwhile.
    fn alarm_changed(&self, _alarm: &Alarm, _time: Time) {}
}

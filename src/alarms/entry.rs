//! Moves the latest occurrence of one alarm between its states.

use std::time::Duration;

use tokio::time::Instant;

use super::{Cause, Now, Verdict};
use crate::domain::records::{Alarm, AlarmKey, AlarmState, Origin, Shelf};

/// ISA-18.2's rule of thumb: an alarm that comes three times within a minute chatters.
const CHATTER_TIMES: u32 = 3;
const CHATTER_GAP: Duration = Duration::from_mins(1);
/// The two clocks may drift this far apart before the wall clock counts as set back.
const DRIFT: Duration = Duration::from_secs(2);

pub struct Entry {
    pub alarm: Alarm,
    pub rings: bool,
    /// How often the cause has come in a row, each time soon after it went.
    streak: u32,
    /// When the cause last came or went, unless that was before a restart.
    moved_at: Option<Instant>,
    /// When its shelf ends, by the clock that nobody sets.
    shelf_ends: Instant,
}

impl Entry {
    /// `before` is the same condition's last occurrence.
    pub fn new(id: u64, cause: Cause, before: Option<&Self>, now: Now) -> Self {
        let streak = before.map_or(1, |before| before.next_streak(now));
        let rings = cause.rings();
        let alarm = Alarm {
            id,
            condition: cause.condition,
            origin: cause.origin,
            place: cause.place,
            raised: now.wall,
            returned: None,
            count: 1,
            chattering: streak >= CHATTER_TIMES,
            first_out: false,
            unverified: false,
            trip: cause.trip,
            acknowledged: None,
            shelf: None,
            closed: false,
        };
        Self { alarm, rings, streak, moved_at: Some(now.steady), shelf_ends: now.steady }
    }

    pub fn restored(mut alarm: Alarm, now: Now) -> Self {
        alarm.unverified = alarm.returned.is_none() && !matches!(alarm.origin, Origin::Raised | Origin::Records);
        let (streak, moved_at) = if alarm.chattering { (CHATTER_TIMES, Some(now.steady)) } else { (0, None) };
        let shelf_ends = now.steady + alarm.shelf.as_ref().map_or(Duration::ZERO, |shelf| time_left(shelf, now));
        Self { alarm, rings: false, streak, moved_at, shelf_ends }
    }

    pub fn shelve(&mut self, terms: Shelf, now: Now) {
        self.shelf_ends = now.steady + (terms.until - now.wall).to_std().unwrap_or_default();
        self.alarm.shelf = Some(terms);
    }

    /// By whichever clock says so first. The steady one stands still while the computer sleeps.
    pub fn is_shelf_over(&self, now: Now) -> bool {
        self.alarm.shelf.as_ref().is_some_and(|shelf| shelf.until <= now.wall || self.shelf_ends <= now.steady)
    }

    /// Moves the shelf's end along with a wall clock that was set back. Returns whether it did.
    pub fn follow_clock(&mut self, now: Now) -> bool {
        let ends = now.wall + self.shelf_ends.saturating_duration_since(now.steady);
        let late = self.alarm.shelf.as_mut().filter(|shelf| !self.alarm.closed && shelf.until > ends + DRIFT);
        late.map(|shelf| shelf.until = ends).is_some()
    }

    /// Whether the cause, if it is present now, belongs to this occurrence.
    pub fn takes_cause(&self, now: Now) -> bool {
        let Alarm { closed, returned, shelf, .. } = &self.alarm;
        !closed && (returned.is_none() || shelf.is_some() || self.is_recent(now))
    }

    /// The cause is present. Returns whether that changes anything.
    pub fn renew(&mut self, cause: Cause, now: Now) -> bool {
        let comes_again = self.alarm.returned.is_some();
        if comes_again {
            self.streak = self.next_streak(now);
            self.moved_at = Some(now.steady);
            self.alarm.count = self.alarm.count.saturating_add(1);
            (self.alarm.returned, self.alarm.chattering) = (None, self.streak >= CHATTER_TIMES);
        }
        let changed = comes_again || self.alarm.condition != cause.condition || self.alarm.place != cause.place;
        self.rings = cause.rings();
        (self.alarm.condition, self.alarm.place) = (cause.condition, cause.place);
        changed
    }

    /// Returns whether that changes anything.
    pub fn judge(&mut self, verdict: Verdict, now: Now) -> bool {
        let unverified = verdict == Verdict::Unknown;
        if verdict == Verdict::Gone {
            (self.alarm.returned, self.moved_at) = (Some(now.wall), Some(now.steady));
        }
        std::mem::replace(&mut self.alarm.unverified, unverified) != unverified || verdict == Verdict::Gone
    }

    /// Ends the chatter of an alarm that has stayed as it is for long enough. Returns whether it did.
    pub fn end_chatter(&mut self, now: Now) -> bool {
        let ends = self.alarm.chattering && !self.is_recent(now);
        if ends {
            (self.alarm.chattering, self.streak) = (false, 0);
        }
        ends
    }

    /// An alarm that is still active needs acknowledging anew. Returns whether it is.
    pub fn unshelve(&mut self) -> bool {
        let is_active = self.alarm.is_active();
        if is_active {
            (self.alarm.shelf, self.alarm.acknowledged) = (None, None);
        } else {
            self.alarm.closed = true;
        }
        is_active
    }

    pub fn close_if_normal(&mut self) {
        self.alarm.closed = self.alarm.state() == AlarmState::Normal;
    }

    /// A closed occurrence is remembered for as long as the next one would count as chatter.
    pub fn is_forgotten(&self, now: Now) -> bool {
        self.alarm.closed && !self.is_recent(now)
    }

    fn is_recent(&self, now: Now) -> bool {
        self.moved_at.is_some_and(|since| now.steady - since < CHATTER_GAP)
    }

    fn next_streak(&self, now: Now) -> u32 {
        if self.is_recent(now) { self.streak.saturating_add(1) } else { 1 }
    }
}

/// Of a stored shelf. With more left than it ever had, the clock was set back by an unknown amount, and it ends.
fn time_left(shelf: &Shelf, now: Now) -> Duration {
    let left = (shelf.until - now.wall).to_std().unwrap_or_default();
    if left > shelf.length.unwrap_or(Shelf::LONGEST) + DRIFT { Duration::ZERO } else { left }
}

impl Cause {
    pub(super) fn key(&self) -> AlarmKey<'_> {
        AlarmKey::of(self.origin, &self.condition)
    }

    fn rings(&self) -> bool {
        self.bell.is_some_and(|least| self.condition.priority >= least)
    }
}

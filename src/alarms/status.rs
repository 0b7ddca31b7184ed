//! Sorts and sums up the alarm list for front ends.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::List;
use crate::domain::records::{Alarm, AlarmState, Priority, Standing, Status};

const NEWEST: usize = 4;

impl List {
    /// Those that wait for a person, then the acknowledged, then the shelved; in each by priority, newest first.
    pub fn by_urgency(&self) -> Vec<Alarm> {
        let mut alarms: Vec<&Alarm> = self.open().collect();
        alarms.sort_unstable_by_key(|alarm| {
            let state = alarm.state();
            (state.max(AlarmState::Returned), Reverse(alarm.condition.priority), state, Reverse(alarm.id))
        });
        alarms.into_iter().take(Alarm::LONGEST_LIST).cloned().collect()
    }

    /// Brings the alarms' part of the status up to date.
    pub fn describe(&self, status: &mut Status) {
        let (shelved, mut shown): (Vec<&Alarm>, Vec<&Alarm>) = self.open().partition(|alarm| alarm.shelf.is_some());
        let is_waiting = |alarm: &Alarm| alarm.state().awaits_acknowledgement();
        status.active = shown.iter().filter(|alarm| alarm.is_active()).count();
        status.advisories =
            shown.iter().filter(|alarm| alarm.is_active() && alarm.condition.priority == Priority::Advisory).count();
        status.unacknowledged = shown.iter().filter(|alarm| is_waiting(alarm)).count();
        status.shelved = shelved.len();
        (status.bell, status.alarm_revision) = (self.log.bell, self.log.revision);

        let mut standing = BTreeMap::new();
        for alarm in &shown {
            let priority = alarm.condition.priority;
            let calm = Standing { priority, active: false, unacknowledged: false };
            let all = standing.entry(alarm.condition.source.clone()).or_insert(calm);
            all.priority = all.priority.max(priority);
            all.active |= alarm.is_active();
            all.unacknowledged |= is_waiting(alarm);
        }
        replace_if_other(&mut status.standing, standing);

        shown.sort_unstable_by_key(|alarm| Reverse(alarm.urgency()));
        replace_if_other(&mut status.newest, shown.into_iter().take(NEWEST).cloned().collect());
    }
}

fn replace_if_other<T: PartialEq>(shared: &mut Arc<T>, value: T) {
    if **shared != value {
        *shared = Arc::new(value);
    }
}

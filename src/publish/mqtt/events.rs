//! Queues changes of alarms for the broker.

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::domain::records::{Alarm, AlarmState};
use crate::domain::{Time, json};
use crate::service::Observer;

/// Beyond this the oldest is dropped, which leaves a gap in the sequence. It holds one alarm in each of 6,400 zones.
const MOST_WAITING: usize = 10_000;
/// Sent before waiting for the broker's acknowledgements.
const BATCH: usize = 256;

#[derive(Default)]
pub struct Events(Mutex<Queue>);

#[derive(Default)]
struct Queue {
    /// By id, for the open alarms: the state, whether it was active, and the count in its last event.
    told: HashMap<u64, (AlarmState, bool, u32)>,
    waiting: VecDeque<(u64, Time, Alarm)>,
    sequence: u64,
}

impl Events {
    /// The next few as JSON, and the sequence number of the last of them.
    pub(super) fn oldest(&self) -> Option<(u64, Vec<String>)> {
        let batch: Vec<_> = self.queue().waiting.iter().take(BATCH).cloned().collect();
        let payloads = batch.iter().map(|(sequence, time, alarm)| {
            let mut event = json::alarm(alarm);
            event["sequence"] = (*sequence).into();
            event["time"] = json::time(*time).into();
            event.to_string()
        });
        Some((batch.last()?.0, payloads.collect()))
    }

    pub(super) fn delivered(&self, last: u64) {
        let waiting = &mut self.queue().waiting;
        let count = waiting.partition_point(|(sequence, ..)| *sequence <= last);
        waiting.drain(..count);
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Events {
    /// New evidence alone is no event.
    fn alarm_changed(&self, alarm: &Alarm, time: Time) {
        let Queue { told, waiting, sequence } = &mut *self.queue();
        let news = (alarm.state(), alarm.is_active(), alarm.count);
        let before = if alarm.closed { told.remove(&alarm.id) } else { told.insert(alarm.id, news) };
        if before != Some(news) {
            if waiting.len() == MOST_WAITING {
                waiting.pop_front();
            }
            *sequence += 1;
            waiting.push_back((*sequence, time, alarm.clone()));
        }
    }
}

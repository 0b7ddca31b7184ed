//! Finds out whether an MQTT 3.1.1 broker drops our messages, by subscribing to one topic of each kind.
//!
//! Such a broker acknowledges a forbidden message like any other (MQTT 3.1.1, section 3.3.5).

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

/// How long a message may take to come back.
const TIMEOUT: Duration = Duration::from_secs(3);

pub struct ReadBack {
    /// What every topic starts with.
    prefix: String,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// By the level that follows the prefix.
    samples: BTreeMap<String, Sample>,
    unanswered_subscriptions: usize,
}

struct Sample {
    topic: String,
    was_heard: bool,
    awaited_since: Option<Instant>,
}

impl ReadBack {
    pub fn new(topic: &str) -> Self {
        Self { prefix: format!("{topic}/"), state: Mutex::default() }
    }

    /// A message is about to go out. Returns whether its topic must be subscribed to first.
    pub fn sending(&self, topic: &str) -> bool {
        let kind = topic.strip_prefix(&self.prefix).and_then(|rest| rest.split('/').next()).unwrap_or_default();
        let mut state = self.state();
        let is_new = !state.samples.contains_key(kind);
        state.unanswered_subscriptions += usize::from(is_new);
        let new = || Sample { topic: topic.into(), was_heard: false, awaited_since: None };
        let sample = state.samples.entry(kind.into()).or_insert_with(new);
        if sample.topic == topic {
            sample.awaited_since.get_or_insert_with(Instant::now);
        }
        is_new
    }

    pub fn subscription_answered(&self) {
        let count = &mut self.state().unanswered_subscriptions;
        *count = count.saturating_sub(1);
    }

    pub fn has_unanswered_subscription(&self) -> bool {
        self.state().unanswered_subscriptions > 0
    }

    pub fn heard(&self, topic: &str) {
        for sample in self.state().samples.values_mut().filter(|sample| sample.topic == topic) {
            (sample.was_heard, sample.awaited_since) = (true, None);
        }
    }

    pub fn has_heard_all(&self) -> bool {
        self.state().samples.values().all(|sample| sample.was_heard)
    }

    pub fn overdue_topic(&self) -> Option<String> {
        let is_overdue = |sample: &&Sample| sample.awaited_since.is_some_and(|since| since.elapsed() >= TIMEOUT);
        self.state().samples.values().find(is_overdue).map(|sample| sample.topic.clone())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

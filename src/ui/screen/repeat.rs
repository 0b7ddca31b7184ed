//! Paces a request that a screen repeats.

use std::time::Duration;

use tokio::time::Instant;

/// A question is asked once a second, at once when it changes, one at a time.
#[derive(Default)]
pub struct Repeat<Q> {
    last: Option<(Q, Instant)>,
    waiting: bool,
}

impl<Q: PartialEq + Clone> Repeat<Q> {
    /// A little under a second, so that every tick of the clock finds it due.
    const PERIOD: Duration = Duration::from_millis(900);

    /// If so, the caller asks, and calls [`Self::answered`] afterwards.
    pub fn is_due(&mut self, question: &Q) -> bool {
        let recent = self.last.as_ref().is_some_and(|(last, at)| last == question && at.elapsed() < Self::PERIOD);
        if self.waiting || recent {
            return false;
        }
        *self = Self { last: Some((question.clone(), Instant::now())), waiting: true };
        true
    }

    pub fn answered(&mut self) {
        self.waiting = false;
    }
}

//! Lets one request at a time use the connection, with writes ahead of polls.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::sync::{Mutex, MutexGuard, Notify, watch};
use tokio::time::{Instant, timeout_at};

use super::connection::Connection;
use crate::domain::link::{LinkError, Quirk, Reason, Reply, Request};

/// Longer than a healthy disk takes to sync an audit entry.
const LONGEST_EXPECTED: Duration = Duration::from_millis(30);

/// The connection, or why there is none.
type Line = Result<Connection, Reason>;

pub struct Wire {
    /// Writes queue here first, so at most one of them waits at `line`. Both locks are first come, first served.
    writes: Mutex<()>,
    line: Mutex<Line>,
    /// Until when polls wait for a write that has been announced.
    expected: watch::Sender<Option<Instant>>,
    lost: Notify,
    closed_for_survey: AtomicBool,
}

/// Sole use of the wire.
pub struct Turn<'a> {
    wire: &'a Wire,
    line: MutexGuard<'a, Line>,
    _queue_place: Option<MutexGuard<'a, ()>>,
}

impl Wire {
    pub fn new() -> Self {
        let line = Mutex::new(Err("not connected yet".into()));
        let (expected, closed_for_survey) = (watch::Sender::new(None), AtomicBool::new(false));
        Self { writes: Mutex::new(()), line, expected, lost: Notify::new(), closed_for_survey }
    }

    /// Starts no poll until a write takes the wire, or for a moment if none does.
    pub fn expect_write(&self) {
        self.expected.send_replace(Some(Instant::now() + LONGEST_EXPECTED));
    }

    /// Waits only for the request in flight, and for writes that came earlier.
    pub async fn acquire(&self) -> Turn<'_> {
        let queue_place = self.writes.lock().await;
        self.expected.send_replace(None);
        Turn { wire: self, line: self.line.lock().await, _queue_place: Some(queue_place) }
    }

    /// Waits for every write, but after `gives_way_until` only for one, so that many writes cannot stop the scan.
    pub async fn share(&self, gives_way_until: Instant) -> Turn<'_> {
        let expected = *self.expected.borrow();
        if let Some(until) = expected.filter(|&until| until > Instant::now()) {
            let mut changes = self.expected.subscribe();
            let _ =
                timeout_at(until.min(gives_way_until), async { changes.wait_for(Option::is_none).await.is_ok() }).await;
        }
        drop(timeout_at(gives_way_until, self.writes.lock()).await);
        Turn { wire: self, line: self.line.lock().await, _queue_place: None }
    }

    /// Whether the last connection was sound, and ended by [`Turn::close_for_survey`]. It says so once.
    pub fn take_survey_request(&self) -> bool {
        self.closed_for_survey.swap(false, Ordering::Relaxed)
    }

    /// Ends when a request has found the connection gone, also if that was before this call.
    pub async fn lost(&self) {
        let lost = self.lost.notified();
        if self.line.lock().await.is_ok() {
            lost.await;
        }
    }
}

impl Turn<'_> {
    pub fn replace(&mut self, line: Line) {
        *self.line = line;
    }

    pub async fn call(&mut self, unit: u8, request: Request) -> Result<Reply, LinkError> {
        let connection = self.line.as_mut().map_err(|why| LinkError::Closed(why.clone()))?;
        let outcome = connection.call(unit, request).await;
        if let Some(why) = connection.lost.take() {
            self.close(why);
        }
        outcome
    }

    /// What was wrong with the last reply.
    pub fn quirk(&self) -> Option<Quirk> {
        self.line.as_ref().ok()?.quirk()
    }

    /// Whether the unit may have been restarted or exchanged since it was last heard.
    pub fn doubts(&self, unit: u8) -> bool {
        self.line.as_ref().is_ok_and(|connection| connection.unrecognised.contains(&unit))
    }

    pub fn trust(&mut self, unit: u8) {
        if let Ok(connection) = self.line.as_mut() {
            connection.unrecognised.remove(&unit);
        }
    }

    /// Fails every request until the poller has connected and forgotten all that was known.
    pub fn close_for_survey(&mut self, why: &str) -> LinkError {
        self.wire.closed_for_survey.store(true, Ordering::Relaxed);
        self.close(why.into());
        LinkError::Closed(why.into())
    }

    fn close(&mut self, why: Reason) {
        self.replace(Err(why));
        self.wire.lost.notify_waiters();
    }
}

//! The guided step test and the watch on autotunes. They run in the server, so that they outlive a screen.
//!
//! ```text
//! layer      the task that answers the commands, and waits for every restore before it closes
//! tuning      what the tasks share, and show in the snapshot
//! survey     the checks before a test, and again before its first write
//! run        wait, step, record; `guard` says when to stop
//! restore    the way back, and the alarm while there is none
//! journal    the file that outlives a crash
//! autotune   old and new values of each autotune that is seen
//! ```

mod ask;
mod autotune;
mod guard;
mod journal;
mod layer;
mod restore;
mod run;
mod state;
mod survey;

use std::sync::Arc;

use super::records::Clock;
use super::{Service, Use};
use crate::layout::Layout;

/// Adds this layer on top of `below`. A one-off command would not stay for the end of a test, so it gets none.
pub fn over(below: Service, layout: Layout, purpose: Use) -> Service {
    if purpose == Use::Command { below } else { over_by(below, layout, Arc::new(chrono::Utc::now)) }
}

/// The same by a clock that a test can set.
pub fn over_by(below: Service, layout: Layout, clock: Clock) -> Service {
    layer::start(below, layout, clock)
}

/// Closes the service. If that leaves zones of its own step tests in manual, the error says which and what to do.
pub async fn close(service: Service, layout: &Layout) -> Result<(), String> {
    let last = service.snapshot();
    service.close().await;
    let was_ours = |zone: &str| last.tuning.test(zone).is_some_and(|test| !test.is_over());
    if last.sharing != crate::domain::Sharing::Holding {
        return Ok(());
    }
    let left = journal::load(layout).into_iter().flatten().filter(|entry| was_ours(&entry.plan.zone));
    let words: Vec<String> = left.map(|entry| format!("{}: {}", entry.plan.zone, entry.describe())).collect();
    if words.is_empty() { Ok(()) } else { Err(words.join("\n")) }
}

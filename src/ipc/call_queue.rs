//! Queues the front end's commands, which wait here while there is no server.

use std::collections::VecDeque;

use tokio::sync::mpsc;

use super::snapshot_merger::SnapshotMerger;
use crate::service::Call;

const MAX_WAITING: usize = 256;

pub struct CallQueue {
    calls: mpsc::Receiver<Call>,
    waiting: VecDeque<Call>,
    /// A command cannot know that its server is a new one, whose first scan it would have waited for.
    pub needs_scan: bool,
}

impl CallQueue {
    pub fn new(calls: mpsc::Receiver<Call>) -> Self {
        Self { calls, waiting: VecDeque::new(), needs_scan: false }
    }

    pub fn is_ready(&self, merger: &SnapshotMerger) -> bool {
        !self.needs_scan || merger.is_scanned()
    }

    /// `None` once the front end has gone, which is noticed even while not `ready` for a command.
    pub async fn next(&mut self, ready: bool) -> Option<Call> {
        loop {
            if let Some(call) = self.waiting.pop_front_if(|_| ready) {
                return Some(call);
            }
            if self.waiting.len() >= MAX_WAITING {
                std::future::pending::<()>().await;
            }
            let call = self.calls.recv().await?;
            self.waiting.push_back(call);
        }
    }

    pub fn put_back(&mut self, call: Call) {
        self.waiting.push_front(call);
    }
}

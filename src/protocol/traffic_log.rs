//! A record of what crossed a link, for the traffic screen and the support file.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use chrono::Utc;
use tracing::trace;

use crate::domain::link::{Exchange, Totals};

const KEPT_EXCHANGES: usize = 500;
/// Twice the longest frame. Only a babbling line gives more.
const KEPT_BYTES: usize = 1024;

/// A handle on a link's last 500 exchanges and its totals. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct TrafficLog(Arc<Mutex<Log>>);

#[derive(Debug, Default)]
struct Log {
    recent: VecDeque<Exchange>,
    totals: Totals,
}

impl TrafficLog {
    pub fn new() -> Self {
        Self::default()
    }

    /// The kept exchanges after number `seq`, oldest first. 0 gives them all.
    pub fn since(&self, seq: u64) -> Vec<Exchange> {
        self.log().recent.iter().filter(|exchange| exchange.seq > seq).cloned().collect()
    }

    pub fn totals(&self) -> Totals {
        self.log().totals.clone()
    }

    pub(super) fn record(&self, mut exchange: Exchange) {
        trace!(unit = exchange.unit, request = ?exchange.request, outcome = ?exchange.outcome, latency = ?exchange.latency, "request");
        for bytes in [&mut exchange.drained, &mut exchange.received] {
            bytes.truncate(KEPT_BYTES);
            bytes.shrink_to_fit();
        }
        let mut log = self.log();
        exchange.seq = log.recent.back().map_or(1, |last| last.seq + 1);
        exchange.time = Utc::now();
        log.totals.busy += exchange.latency;
        log.totals.units.entry(exchange.unit).or_default().count(&exchange);
        if log.recent.len() == KEPT_EXCHANGES {
            log.recent.pop_front();
        }
        log.recent.push_back(exchange);
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

//! A record of what crossed a link, for the traffic screen and the support file.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::{LinkError, Quirk, Reply, Request};

const KEPT_EXCHANGES: usize = 500;
/// Twice the longest frame. Only a babbling line gives more.
const KEPT_BYTES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Purpose {
    /// The link's user asked.
    Call,
    /// The link asked, to prove that the line is in step.
    Proof,
}

/// One request on the wire and what came of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Exchange {
    /// Counts from 1, across reconnections.
    pub seq: u64,
    /// When it ended.
    pub time: DateTime<Utc>,
    pub unit: u8,
    pub request: Request,
    pub purpose: Purpose,
    /// Stray bytes that were drained before sending.
    pub drained: Vec<u8>,
    pub sent: Vec<u8>,
    /// Everything that came back, with echo, noise and other units' frames.
    pub received: Vec<u8>,
    /// From sending to the outcome.
    pub latency: Duration,
    pub outcome: Result<Reply, LinkError>,
    /// What was wrong with a bad reply, if it is a known way of some servers.
    #[serde(default)]
    pub quirk: Option<Quirk>,
}

impl Exchange {
    /// One that has had no reply so far. The tap numbers and dates it.
    pub(super) fn new(unit: u8, request: Request, purpose: Purpose) -> Self {
        Self {
            seq: 0,
            time: DateTime::UNIX_EPOCH,
            unit,
            request,
            purpose,
            drained: Vec::new(),
            sent: Vec::new(),
            received: Vec::new(),
            latency: Duration::ZERO,
            outcome: Err(LinkError::Timeout),
            quirk: None,
        }
    }
}

/// One unit's traffic. The latencies are those of answered requests: replies and exceptions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counters {
    pub requests: u64,
    pub answered: u64,
    pub timeouts: u64,
    pub bad_frames: u64,
    pub exceptions: u64,
    pub total_latency: Duration,
    pub worst_latency: Duration,
}

impl Counters {
    pub fn mean_latency(&self) -> Option<Duration> {
        let nanos = self.total_latency.as_nanos().checked_div(self.answered.into())?;
        nanos.try_into().ok().map(Duration::from_nanos)
    }

    fn count(&mut self, exchange: &Exchange) {
        self.requests += 1;
        match exchange.outcome {
            Err(LinkError::Timeout) => self.timeouts += 1,
            Err(LinkError::BadFrame(_)) => self.bad_frames += 1,
            Err(LinkError::NotSent(_) | LinkError::Closed(_)) => {}
            Ok(_) | Err(LinkError::Refused(_)) => {
                self.answered += 1;
                self.exceptions += u64::from(exchange.outcome.is_err());
                self.total_latency += exchange.latency;
                self.worst_latency = self.worst_latency.max(exchange.latency);
            }
        }
    }
}

/// Everything since the tap was made.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Totals {
    pub units: BTreeMap<u8, Counters>,
    /// Time spent in exchanges, timeouts included. Its growth per second is the bus load.
    pub busy: Duration,
}

/// A handle on a link's last 500 exchanges and its totals. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Tap(Arc<Mutex<Log>>);

#[derive(Debug, Default)]
struct Log {
    recent: VecDeque<Exchange>,
    totals: Totals,
}

impl Tap {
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

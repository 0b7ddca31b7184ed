//! One request on the wire with its outcome, and the totals of many.

use std::collections::BTreeMap;
use std::time::Duration;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::{LinkError, Quirk, Reply, Request};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Purpose {
    /// The link's user asked.
    Call,
    /// The link asked, to make sure that no late reply is still to come.
    #[serde(rename = "proof")]
    Resync,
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
    /// One that has had no reply so far. The traffic log numbers and dates it.
    pub fn new(unit: u8, request: Request, purpose: Purpose) -> Self {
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

    pub fn count(&mut self, exchange: &Exchange) {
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

/// Everything since the traffic log was made.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Totals {
    pub units: BTreeMap<u8, Counters>,
    /// Time spent in exchanges, timeouts included. Its growth per second is the bus load.
    pub busy: Duration,
}

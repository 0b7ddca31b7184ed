//! Holds a received frame, and the answer that it gives to a request.

use std::time::Duration;

use crate::domain::link::{Refusal, Reply, Request};

/// A reply whose checksum, or header, is right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub unit: u8,
    /// A Modbus PDU, or Shinko's header and what follows the address.
    pub body: Vec<u8>,
}

#[derive(Clone)]
pub struct Answer {
    pub request: Request,
    pub frame: Frame,
    pub verdict: Result<Reply, Refusal>,
    pub latency: Duration,
    /// The least that the request and this frame need at the line's baud rate.
    pub time_on_line: Duration,
}

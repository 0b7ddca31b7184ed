//! Models one zone in plain numbers: the furnace, its sensor, the control loop and the alarms.
//!
//! Nothing here knows a register. [`Furnace`], [`Pid`] and a whole [`Channel`] can be used on their own.

mod autotune;
mod channel;
mod event;
mod furnace;
mod pid;
mod ramp;
mod sensor;
mod setup;

pub use channel::{Channel, News};
pub use furnace::{Furnace, Model};
pub use pid::{Gains, Pid, Tuning};
pub use sensor::Input;
pub use setup::{Duty, Setup};

pub(super) use channel::Flag;
pub(super) use event::{EventKind, EventSetup, Hold, LoopBreakSetup};
pub(super) use ramp::Programme;
pub(super) use setup::{ErrorAction, ErrorPoint};

/// The controllers' sampling period, in seconds.
pub const STEP: f64 = 0.5;

/// Close enough to a normal distribution with a deviation of 1, and far cheaper.
fn bell(random: &mut fastrand::Rng) -> f64 {
    let [a, b, c, d] = random.u32(..).to_le_bytes();
    (f64::from(a) + f64::from(b) + f64::from(c) + f64::from(d) - 510.0) / 147.8
}

/// How far a first-order lag moves towards its input in `time`.
fn approach(time: f64, lag: f64) -> f64 {
    if lag > 0.0 { 1.0 - (-time / lag).exp() } else { 1.0 }
}

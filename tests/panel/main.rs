//! The panel: its screens on a scripted plant and a paused clock, and the real binary in a pty.
#![cfg(test)]

pub mod driver;
pub mod pty;
#[path = "../room/rig.rs"]
pub mod rig;
pub mod scripted;
#[path = "../support/mod.rs"]
pub mod support;

mod binary;
mod cursor;
mod field;
mod output;
mod reference;
mod room;
mod screens;
pub mod transfer;
mod trend;
mod tuning;
mod width;
mod writes;

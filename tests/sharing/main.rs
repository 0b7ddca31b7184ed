//! One holder for each instrument, its guests, and their roles.
#![cfg(test)]
#![cfg(target_os = "linux")]

mod gateway;
mod holders;
mod plant;
mod profiles;
mod publishing;
mod socket;
mod succession;
mod supervision;
#[path = "../support/mod.rs"]
pub mod support;
mod targets;
mod users;
mod viewers;

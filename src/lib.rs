//! zonetop's parts. `main.rs` has the map.

pub mod alarms;
mod audit;
pub mod cli;
pub mod domain;
pub mod engine;
pub mod history;
pub mod ipc;
pub mod jobs;
pub mod layout;
pub mod platform;
pub mod profile;
pub mod protocol;
pub mod publish;
pub mod service;
pub mod sim;
pub mod tuning;
pub mod ui;

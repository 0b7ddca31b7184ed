//! Gives front ends one handle on the plant: snapshots and events out, commands in.
//!
//! A [`Service`] is built in layers, each of which answers its own commands and passes on the rest. From the top:
//! `crate::ipc` (server or client, and roles), `tune` (step tests), `records` (alarms, history and the audit trail),
//! and `local` (the engines, each under a `supervisor`).

pub mod advisories;
mod amount;
pub(crate) mod crash;
mod handle;
pub(crate) mod in_force;
pub(crate) mod in_order;
pub mod local;
mod observer;
pub mod records;
pub(crate) mod snapshot_publisher;
pub(crate) mod supervisor;
pub mod tune;

pub use amount::Amount;
pub use handle::{Backend, Call, Service, WeakService};
pub use observer::Observer;

/// Why a front end wants the plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// A command: if it comes to hold the links, it keeps an audit trail but no history.
    Command,
    Panel,
    /// `serve`: it holds the links itself and never attaches to another server.
    Serve,
}

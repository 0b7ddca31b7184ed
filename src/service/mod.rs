//! One handle on the plant: snapshots and events out, commands in.
//!
//! A [`Service`] is built in layers, each of which answers its own commands and passes on the rest:
//! `share` (who holds the links, and who may do what), `tune` (step tests), `room` (alarms, history, audit trail),
//! `local` (the engines, each under a `supervisor`).

pub mod advise;
mod amount;
mod board;
mod crash;
mod handle;
mod in_force;
mod in_order;
pub mod local;
pub mod publish;
pub mod room;
pub mod share;
mod supervisor;
pub mod tune;

pub use amount::Amount;
pub use handle::{Backend, Call, Service, WeakService};

/// Why a front end wants the plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// A command: if it comes to hold the links, it keeps an audit trail but no history.
    Command,
    Panel,
    /// `serve`: it holds the links itself and never attaches to another holder.
    Serve,
}

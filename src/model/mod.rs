//! All that front ends know of the engine: snapshots and events out, commands in. Everything here is serialisable.

mod caller;
mod command;
mod event;
mod explanation;
pub mod json;
pub mod room;
mod settings;
mod sharing;
mod snapshot;
pub(crate) mod times;
mod traffic;
pub mod tune;
mod write;

pub use caller::{Caller, Role, user_name};
pub use command::{Command, Failure, Response};
pub use event::{Event, Happening, Origin};
pub use explanation::{Explanation, Note, Threshold};
pub use settings::{Freshness, ItemInfo, Keys, Query, Section, Setting, ZoneSettings};
pub use sharing::Sharing;
pub use snapshot::{ActiveAlarm, LinkSnapshot, LinkState, Quality, Reading, Snapshot, ZoneSnapshot};
pub use traffic::{Frame, ItemRun, PlannedRead, Probe, Probed, Traffic};
pub use write::{Edit, NewSv, Order, Outcome, Proposal, Report, TYPED_WORD};

pub type Time = chrono::DateTime<chrono::Utc>;

//! All that front ends know of the engine: snapshots and events out, commands in. Everything here is serialisable.

mod caller;
mod command;
pub mod decimal;
mod event;
mod explanation;
pub(crate) mod format;
pub mod json;
pub mod link;
pub mod records;
mod settings;
mod sharing;
mod snapshot;
pub mod text;
pub mod times;
mod traffic;
pub mod tune;
mod write;

pub use caller::{Caller, Role, user_name};
pub use command::{Command, Failure, Response};
pub use event::{Event, EventKind, Origin};
pub use explanation::{Explanation, Note, Threshold};
pub use format::{Choice, Format, Limits, Shape};
pub use settings::{Access, Freshness, ItemInfo, Keys, Query, Section, Setting, ZoneSettings};
pub use sharing::Sharing;
pub use snapshot::{ActiveAlarm, LinkSnapshot, LinkState, Quality, Reading, Side, Snapshot, ZoneSnapshot};
pub use traffic::{Frame, ItemRun, PlannedRead, Probe, Probed, Traffic};
pub use write::{Edit, NewSv, Order, Outcome, Proposal, Report, TYPED_WORD};

pub type Time = chrono::DateTime<chrono::Utc>;

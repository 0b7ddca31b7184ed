//! Stores samples in `history.sqlite`, and alarms and the audit trail in `journal.sqlite`.
//!
//! Each file has a thread of its own (`db_writer`), so that no disk holds up a scan and a slow history never holds up
//! the audit trail. Questions are answered on connections of their own. `folder` finds where a plant's files are.
//! `docs/history.md` gives the formats.

mod codec;
mod database;
mod db_writer;
mod fault;
mod file;
mod folder;
mod format;
mod journal;
mod links;
mod loss;
mod records;
mod samples;

pub use db_writer::Health;
pub use folder::root as state_folder;
pub use journal::Note;
pub use loss::take_losses;
pub use records::Records;
pub use samples::Past;

use crate::domain::Time;
use crate::domain::records::Period;

/// A period in milliseconds since 1970, as both files count time.
type Millis = std::ops::Range<i64>;

fn millis(period: Period) -> Millis {
    let inside = |time: Time| time.clamp(Period::ALL.from, Period::ALL.to).timestamp_millis();
    inside(period.from)..inside(period.to).max(inside(period.from))
}

fn time_at(millis: i64) -> Time {
    Time::from_timestamp_millis(millis).unwrap_or_default()
}

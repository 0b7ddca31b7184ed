//! Stores a sample of every zone for every second in `history.sqlite`.
//!
//! Each second arrives as one `frame` for each link, which is cheap to store at once. Every five minutes the frames
//! are sealed into one `block` for each zone, which is small and quick to read. A `digest` row holds the extremes of
//! six hours' blocks, so that a long trend opens few of them.

mod block;
mod frame;
mod page;
mod past;
mod reader;
mod recorder;
mod retention;
mod row;
mod trend;

pub use frame::Second;
pub use past::Past;
pub use reader::Reader;
pub use recorder::Recorder;
pub use trend::{bucket_of, empty_traces};

use super::format::Format;

/// `span` lists the seconds that were recorded, so that those which a clock runs through twice can be told apart.
pub static FORMAT: Format = Format {
    name: "history",
    mark: 0x5A54_4853,
    table: "series",
    steps: &["
        CREATE TABLE IF NOT EXISTS series (
            id INTEGER PRIMARY KEY, link INTEGER NOT NULL, number TEXT NOT NULL, unit TEXT NOT NULL,
            UNIQUE (link, number, unit));
        CREATE TABLE IF NOT EXISTS span (lap INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL);
        CREATE INDEX IF NOT EXISTS span_last ON span (last);
        CREATE TABLE IF NOT EXISTS frame (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
        CREATE TABLE IF NOT EXISTS block (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
        CREATE TABLE IF NOT EXISTS digest (id INTEGER PRIMARY KEY, data BLOB NOT NULL)"],
    // With a write-ahead log this survives a killed process, and stays whole through a power cut.
    settings: "PRAGMA synchronous = NORMAL; PRAGMA cache_size = -1000; PRAGMA wal_autocheckpoint = 250",
};

//! Stores each second as it comes, and seals the frames into blocks.

use std::fs::{File, TryLockError};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use rusqlite::{Connection, TransactionBehavior};

use super::block::{self, Series};
use super::frame::{ALL_TIME, Frames, Second};
use super::retention;
use super::row::Row;
use crate::history::Millis;
use crate::history::database::Database;
use crate::history::db_writer::Store;
use crate::history::fault::{Fault, Result};
use crate::history::links::Links;
use crate::layout::Layout;

/// A pause of up to this many seconds does not end a span, which keeps spans few on a bad line.
const SPAN_GAP: i64 = 300;
/// Sealing a large plant on a slow disk goes in slices, so that new samples never wait long to be stored.
const SLICE: Duration = Duration::from_millis(300);

pub struct Recorder {
    pub(super) db: Connection,
    pub(super) links: Links,
    layout: Arc<Layout>,
    /// The time of the second that was stored last.
    now: Option<i64>,
    /// The block that was open when the others were last sealed.
    tidied: Option<Millis>,
    pub(super) lock: File,
}

impl Store for Recorder {
    type Entry = Second;
    /// With the second that is being taken, a kill loses three.
    const LINGER: Duration = Duration::from_millis(2500);

    fn open(database: &Database, layout: &Arc<Layout>) -> Result<Self> {
        let mut db = database.open_to_write()?;
        // One that began by reading would fail at once, and not wait its turn, while a simulated past is being stored.
        db.set_transaction_behavior(TransactionBehavior::Immediate);
        let lock = File::create(database.beside(".lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Fault::Taken,
            TryLockError::Error(error) => error.into(),
        })?;
        let links = Links::register(&db, layout)?;
        Ok(Self { db, links, layout: Arc::clone(layout), now: None, tidied: None, lock })
    }

    fn store(&mut self, seconds: &[Second]) -> Result {
        let ids: Vec<i64> = self.layout.links.iter().filter_map(|link| self.links.id(&link.name)).collect();
        let transaction = self.db.unchecked_transaction()?;
        for second in seconds {
            let lap = self.free_lap(second.second)?;
            self.cover(lap, second.second..=second.second)?;
            second.store(&self.db, &ids, lap)?;
        }
        transaction.commit()?;
        self.now = seconds.last().map(|last| last.second * 1000).or(self.now);
        Ok(())
    }

    fn maintain(&mut self) -> Result {
        let Some(now) = self.now.filter(|&now| self.tidied != Some(block::around(now))) else { return Ok(()) };
        let (open, began) = (block::around(now), Instant::now());
        for (link, _) in self.links.all() {
            // Frames lie in the future when the clock has been set back.
            for period in [0..open.start, open.end..ALL_TIME.end] {
                while let Some(time) = Frames::first_time(&self.db, link, &period)? {
                    self.seal(link, &block::around(time))?;
                    if began.elapsed() > SLICE {
                        return Ok(());
                    }
                }
            }
        }
        retention::apply(&self.db, &self.layout.history, now)?;
        self.tidied = Some(open);
        Ok(())
    }
}

impl Drop for Recorder {
    /// Closing the file is not enough while a child process that is starting has a copy of its descriptor.
    fn drop(&mut self) {
        let _ = self.lock.unlock();
    }
}

impl Recorder {
    /// Notes that these seconds have samples.
    pub(super) fn cover(&self, lap: i64, seconds: RangeInclusive<i64>) -> Result {
        let (first, last) = seconds.into_inner();
        let extend = "UPDATE span SET last = max(last, ?3) WHERE lap = ?1 AND first <= ?2 AND last >= ?2 - ?4";
        if self.db.prepare_cached(extend)?.execute([lap, first, last, SPAN_GAP])? == 0 {
            self.db.execute("INSERT INTO span VALUES (?, ?, ?)", [lap, first, last])?;
        }
        Ok(())
    }

    /// A clock that is set back runs through some seconds again. Their second samples are stamped a millisecond late,
    /// so that none replaces another and no two share a time.
    fn free_lap(&self, second: i64) -> Result<i64> {
        let mut query = self.db.prepare_cached("SELECT lap FROM span WHERE last >= ?1 AND first <= ?1")?;
        let used = query.query_map([second], |row| row.get(0))?.collect::<rusqlite::Result<Vec<i64>>>()?;
        Ok((0..999).find(|lap| !used.contains(lap)).unwrap_or(999))
    }

    fn seal(&self, link: i64, period: &Millis) -> Result {
        let transaction = self.db.unchecked_transaction()?;
        let frames = Frames::read(&self.db, link, period)?;
        let mut zones: IndexMap<(&str, &str), Vec<Row>> = IndexMap::new();
        frames.each(|number, unit, row| zones.entry((number, unit)).or_default().push(row))?;
        for ((number, unit), rows) in zones {
            Series::find_or_add(&self.db, link, number, unit)?.add(&self.db, rows)?;
        }
        Frames::delete(&self.db, link, period)?;
        Ok(transaction.commit()?)
    }
}

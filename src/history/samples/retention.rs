//! Deletes the oldest samples, by age and by size.

use rusqlite::Connection;

use super::block::{self, BLOCK_MS};
use crate::history::fault::Result;
use crate::layout::HistoryRules;

const DAY: i64 = 86_400;
/// A pause in the record that is more likely a wrong clock than a plant at rest, in seconds.
const LEAP: i64 = 180 * DAY;
/// Free pages are used again; only this many bytes of them are worth handing back.
const SLACK: u64 = 64_000_000;

pub fn apply(db: &Connection, rules: &HistoryRules, now: i64) -> Result {
    let too_old = now.saturating_sub(i64::try_from(rules.keep.as_millis()).unwrap_or(i64::MAX));
    let cutoff = if clock_has_leapt(db, now / 1000)? { 0 } else { too_old };
    // A tenth is left for what comes before the next look.
    while let Some(oldest) = block::oldest(db)?
        && (oldest + BLOCK_MS <= cutoff || size(db)?.used > rules.max_size / 10 * 9)
    {
        delete_before(db, oldest + BLOCK_MS)?;
    }
    let Size { used, free } = size(db)?;
    if free > SLACK || used + free > rules.max_size {
        db.pragma_query(None, "incremental_vacuum", |_| Ok(()))?;
    }
    Ok(())
}

/// A clock that is wrongly set years ahead must not wipe the past. It is believed after a day.
fn clock_has_leapt(db: &Connection, now: i64) -> Result<bool> {
    let query = "SELECT coalesce(max(last) < ?1 - ?2, FALSE) FROM span WHERE first < ?1 - ?3";
    Ok(db.query_row(query, [now, LEAP, DAY], |row| row.get(0))?)
}

fn delete_before(db: &Connection, time: i64) -> Result {
    let transaction = db.unchecked_transaction()?;
    block::delete_before(db, time)?;
    db.execute("DELETE FROM span WHERE last < ?", [time / 1000])?;
    db.execute("UPDATE span SET first = ?1 WHERE first < ?1", [time / 1000])?;
    Ok(transaction.commit()?)
}

/// In bytes.
struct Size {
    used: u64,
    free: u64,
}

fn size(db: &Connection) -> Result<Size> {
    let number = |pragma| db.pragma_query_value(None, pragma, |row| row.get::<_, u64>(0));
    let (page, all, free) = (number("page_size")?, number("page_count")?, number("freelist_count")?);
    Ok(Size { used: all.saturating_sub(free) * page, free: free * page })
}

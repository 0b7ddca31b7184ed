//! Lets a question see the entries that still wait for the disk, as if they were stored.

use std::collections::HashSet;

use rusqlite::Connection;

use super::{Entry, Note};
use crate::history::fault::Result;
use crate::history::links::Links;

/// The table and `seq` of each.
pub type Unstored = HashSet<(&'static str, i64)>;

/// A temporary view hides the table of its name, for this connection alone. It lives in memory.
pub fn include(db: &Connection, links: &Links, notes: &[Note]) -> Result<Unstored> {
    let mut unstored = Unstored::new();
    if notes.is_empty() {
        return Ok(unstored);
    }
    db.execute_batch("PRAGMA query_only = OFF")?;
    for table in ["alarm", "audit"] {
        db.execute_batch(&format!(
            "CREATE TEMP TABLE unstored_{table} AS SELECT * FROM main.{table} LIMIT 0;
             CREATE UNIQUE INDEX temp.unstored_{table}_seq ON unstored_{table} (seq);
             CREATE INDEX temp.unstored_{table}_token ON unstored_{table} (token, time);
             CREATE TEMP VIEW {table} AS
                 SELECT * FROM main.{table} WHERE seq NOT IN (SELECT seq FROM unstored_{table})
                 UNION ALL SELECT * FROM unstored_{table}"
        ))?;
    }
    for entry in notes.iter().filter_map(|note| Entry::of(note).transpose()) {
        let entry = entry?;
        let table = entry.table;
        // Each gets the number that it has, or will have, in the file.
        let sql = format!(
            "INSERT OR REPLACE INTO unstored_{table} VALUES (coalesce(
                 (SELECT seq FROM unstored_{table} WHERE token = ?1 AND time = ?2),
                 (SELECT seq FROM main.{table} WHERE token = ?1 AND time = ?2),
                 1 + max(coalesce((SELECT max(seq) FROM main.{table}), 0),
                         coalesce((SELECT max(seq) FROM unstored_{table}), 0))
             ), ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8) RETURNING seq"
        );
        unstored.insert((table, db.prepare_cached(&sql)?.query_row(entry.values(links), |row| row.get(0))?));
    }
    Ok(unstored)
}

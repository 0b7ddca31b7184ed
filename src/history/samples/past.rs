//! Writes a simulated past straight into blocks.

use std::sync::Arc;

use super::block::{BLOCK_MS, Series};
use super::row::{self, Row};
use super::{FORMAT, Recorder};
use crate::domain::records::Sample;
use crate::history::database::Database;
use crate::history::db_writer::Store;
use crate::history::fault::{Fault, Result};
use crate::layout::Layout;

/// Blocks in one transaction, which bounds the write-ahead log.
const BATCH: usize = 4096;

pub struct Past {
    database: Database,
    recorder: Recorder,
    blocks: usize,
}

impl Past {
    pub fn open(layout: &Layout) -> std::result::Result<Self, String> {
        let database = Database::new(&FORMAT, &layout.folder());
        let recorder = Recorder::open(&database, &Arc::new(layout.clone()));
        Ok(Self { recorder: recorder.map_err(|fault| database.explain(&fault))?, database, blocks: 0 })
    }

    /// Lets a service start and record meanwhile. That waits for each [`Self::commit`], so commit often.
    pub fn beside_recorder(layout: &Layout) -> std::result::Result<Self, String> {
        let past = Self::open(layout)?;
        past.recorder.lock.unlock().map_err(|error| past.database.explain(&error.into()))?;
        Ok(past)
    }

    /// Takes one zone's samples, oldest first and at most one a second.
    /// Five minutes of every zone in turn is the order that takes least space.
    pub fn add(&mut self, zone: &str, unit: &str, samples: &[Sample]) -> std::result::Result<(), String> {
        let (link, number) = self.recorder.links.split(zone).ok_or_else(|| format!("there is no zone {zone:?}"))?;
        let rows: Vec<Row> = samples.iter().map(row::of_sample).filter(|row| row[0] >= 0).collect();
        self.add_rows(link, number, unit, &rows).map_err(|fault| self.database.explain(&fault))
    }

    /// Without this, the last of what was added is lost.
    pub fn finish(self) -> std::result::Result<(), String> {
        self.commit()
    }

    pub fn commit(&self) -> std::result::Result<(), String> {
        if self.recorder.db.is_autocommit() {
            return Ok(());
        }
        self.recorder.db.execute_batch("COMMIT").map_err(|error| self.database.explain(&Fault::from(error)))
    }

    fn add_rows(&mut self, link: i64, number: &str, unit: &str, rows: &[Row]) -> Result {
        let db = &self.recorder.db;
        if db.is_autocommit() {
            db.execute_batch("BEGIN IMMEDIATE")?;
        }
        let series = Series::find_or_add(db, link, number, unit)?;
        for block in rows.chunk_by(|one, next| one[0] / BLOCK_MS == next[0] / BLOCK_MS) {
            self.recorder.cover(0, block[0][0] / 1000..=block[block.len() - 1][0] / 1000)?;
            series.add(db, block.to_vec())?;
            self.blocks += 1;
            if self.blocks.is_multiple_of(BATCH) {
                db.execute_batch("COMMIT; BEGIN IMMEDIATE")?;
            }
        }
        Ok(())
    }
}

//! Reads one of a plant's files, and reports damage to its writer.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::database::Database;
use super::db_writer::{DbWriter, Store};
use super::fault::{Fault, Result};
use crate::domain::Failure;

/// How long anyone waits for the disk before going on without it.
pub const MAX_WAIT: Duration = Duration::from_secs(1);

pub struct File<S: Store> {
    pub database: Database,
    /// Only in a process that writes the file.
    pub writer: Option<DbWriter<S>>,
    /// The damage that has had its alarm.
    told: Mutex<HashSet<String>>,
}

impl<S: Store> File<S> {
    pub fn new(database: Database) -> Self {
        Self { database, writer: None, told: Mutex::default() }
    }

    /// Blocks, briefly, until the file has every entry. A disk that is known to fail is not waited for.
    pub fn flush(&self) -> std::result::Result<(), String> {
        self.writer.as_ref().map_or(Ok(()), |writer| writer.trouble().map_or_else(|| writer.flush(MAX_WAIT), Err))
    }

    /// A file that turns out to be damaged as a whole is set aside.
    pub fn read<T>(&self, read: impl FnOnce(&Database) -> Result<T>) -> std::result::Result<T, Failure> {
        let identity = self.database.identity();
        read(&self.database).map_err(|fault| {
            if let (Fault::Damaged(why), Some(writer)) = (&fault, &self.writer) {
                writer.report_damage(identity, why);
            }
            Failure::Failed(self.database.explain(&fault))
        })
    }

    /// Once for each piece of damage, however often it is read.
    pub fn tell_of_damage(&self, sentence: String) {
        if let Some(writer) = &self.writer
            && lock(&self.told).insert(sentence.clone())
        {
            writer.tell_of_damage(sentence);
        }
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

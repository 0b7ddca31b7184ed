//! One of a plant's files, as a question to it sees it.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::database::{Database, Fault, Result};
use super::db_writer::{Book, DbWriter};
use crate::domain::Failure;

/// How long anyone waits for the disk before going on without it.
pub const PATIENCE: Duration = Duration::from_secs(1);

pub struct File<B: Book> {
    pub database: Database,
    /// Only in a process that writes the file.
    pub keeper: Option<DbWriter<B>>,
    /// The damage that has had its alarm.
    told: Mutex<HashSet<String>>,
}

impl<B: Book> File<B> {
    pub fn new(database: Database) -> Self {
        Self { database, keeper: None, told: Mutex::default() }
    }

    /// Blocks, briefly, until the file has every entry. A disk that is known to fail is not waited for.
    pub fn flush(&self) -> std::result::Result<(), String> {
        self.keeper.as_ref().map_or(Ok(()), |keeper| keeper.trouble().map_or_else(|| keeper.flush(PATIENCE), Err))
    }

    /// A file that turns out to be damaged as a whole is set aside.
    pub fn read<T>(&self, read: impl FnOnce(&Database) -> Result<T>) -> std::result::Result<T, Failure> {
        let identity = self.database.identity();
        read(&self.database).map_err(|fault| {
            if let (Fault::Damaged(why), Some(keeper)) = (&fault, &self.keeper) {
                keeper.report_damage(identity, why);
            }
            Failure::Failed(self.database.explain(&fault))
        })
    }

    /// Once for each piece of damage, however often it is read.
    pub fn tell_of_damage(&self, sentence: String) {
        if let Some(keeper) = &self.keeper
            && lock(&self.told).insert(sentence.clone())
        {
            keeper.tell_of_damage(sentence);
        }
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Says why a file of records cannot be used.

use std::io;

use rusqlite::ErrorCode;

pub type Result<T = ()> = std::result::Result<T, Fault>;

#[derive(Debug)]
pub enum Fault {
    Damaged(String),
    /// The file has this later format.
    Newer(usize),
    /// The file has an earlier format, and could not be upgraded for this reason.
    Older(String),
    /// Another process records into the same file.
    Taken,
    Disk(String),
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::Error::{FromSqlConversionFailure, IntegralValueOutOfRange, InvalidColumnType};
        match (error.sqlite_error_code(), &error) {
            (Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase), _)
            | (_, FromSqlConversionFailure(..) | IntegralValueOutOfRange(..) | InvalidColumnType(..)) => {
                Self::Damaged(error.to_string())
            }
            (Some(ErrorCode::DiskFull), _) => Self::Disk("the disk is full".into()),
            (Some(ErrorCode::CannotOpen), _) => Self::Disk("it cannot be opened".into()),
            _ => Self::Disk(error.to_string()),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Disk(error.to_string())
    }
}

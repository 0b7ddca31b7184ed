//! The replies that each unit still owes.
//!
//! A unit answers in order or not at all. So a frame settles the oldest request that it fits and all before that,
//! and it is the answer to the newest request only if it fits no older one. No time limit is assumed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::duplicates::Pace;
use super::resync::Loopback;
use crate::domain::link::Request;

/// No instrument or device server holds this many requests to answer later.
const LONGEST_ACCOUNT: usize = 32;

/// What is known of a line beyond one connection. Clones share it.
#[derive(Clone, Default)]
pub struct PendingRequests {
    accounts: Arc<Mutex<HashMap<u8, Account>>>,
    pace: Arc<Pace>,
}

#[derive(Clone, Default)]
pub struct Account {
    /// The unanswered requests, oldest first.
    pub owed: Vec<Request>,
    /// The register at which its last good read began.
    pub readable: Option<u16>,
    pub loopback: Loopback,
    pub long_reads: LongReads,
}

/// What a unit has made of reads of several registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LongReads {
    #[default]
    Untried,
    Answered,
    /// Once it gave one register, which may have been a stray reply.
    Doubtful,
    /// It is sent no more of them: a late reply to one would look like the answer to a read of one register.
    OneRegister,
}

/// Which request a frame answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Settled {
    Newest,
    Older,
    Nothing,
}

impl PendingRequests {
    pub fn pace(&self) -> Arc<Pace> {
        self.pace.clone()
    }

    pub fn owed(&self, unit: u8) -> Vec<Request> {
        self.account(unit, |account| account.owed.clone())
    }

    pub fn enter(&self, unit: u8, request: Request) {
        self.account(unit, |Account { owed, .. }| {
            if owed.len() == LONGEST_ACCOUNT {
                // A dead unit's account fills with proofs. The request that raised the doubt stays at its head.
                owed.remove(LONGEST_ACCOUNT / 2);
            }
            owed.push(request);
        });
    }

    pub fn settle(&self, unit: u8, fits: impl Fn(Request) -> bool) -> Settled {
        self.account(unit, |Account { owed, .. }| {
            let Some(oldest) = owed.iter().copied().position(fits) else { return Settled::Nothing };
            owed.drain(..=oldest);
            if owed.is_empty() { Settled::Newest } else { Settled::Older }
        })
    }

    pub fn account<T>(&self, unit: u8, action: impl FnOnce(&mut Account) -> T) -> T {
        action(self.accounts.lock().unwrap_or_else(PoisonError::into_inner).entry(unit).or_default())
    }
}

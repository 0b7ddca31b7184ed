//! Tells what could not be stored before the end, with each audit entry in full, since no other copy is left.

use std::sync::{Mutex, PoisonError};

use indexmap::IndexMap;

use super::journal::Note;
use crate::domain::records::{AuditEntry, entries};
use crate::domain::text::counted;
use crate::domain::{Time, json, times};

/// Records are closed deep inside a service, perhaps while the panel has the screen. The lines wait here for the exit.
static LINES: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// What this process has failed to store since the last call, for a person to read.
pub fn take_losses() -> Vec<String> {
    std::mem::take(&mut LINES.lock().unwrap_or_else(PoisonError::into_inner))
}

pub(super) fn add(lines: impl IntoIterator<Item = String>) {
    LINES.lock().unwrap_or_else(PoisonError::into_inner).extend(lines);
}

pub(super) fn of_samples(since: Time, why: &str) -> String {
    format!("the samples since {} are lost ({why})", times::plain(since))
}

pub(super) fn of_notes(notes: &[Note], why: &str) -> Vec<String> {
    let (mut audit, mut alarms) = (IndexMap::new(), IndexMap::new());
    for note in notes {
        match note {
            Note::Audit(token, entry) => drop(audit.insert(token, entry)),
            Note::Alarm(alarm) => drop(alarms.insert(alarm.id, alarm)),
            Note::Probe | Note::Close(_) => {}
        }
    }
    let mut lines = Vec::new();
    if !alarms.is_empty() {
        lines.push(format!("the latest state of {} is lost ({why})", counted(alarms.len(), "alarm")));
    }
    if !audit.is_empty() {
        lines.push(format!("the audit trail lacks {} ({why}); keep these lines instead:", entries(audit.len())));
        lines.extend(audit.values().map(|entry| line(entry)));
    }
    lines
}

fn line(entry: &AuditEntry) -> String {
    let by = entry.user.as_ref().map(|user| format!(" by {user}")).unwrap_or_default();
    format!("  {} {}{by}, {}: {}", json::time(entry.time), entry.word(), entry.zone, entry.message)
}

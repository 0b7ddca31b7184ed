//! Owns the alarm list: feeds it every scan, restores it at the start, and stores its changes in the journal.
//!
//! The links' tasks call it with every scan, so nothing waits for a disk while it is locked.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use super::{Cause, List, Now, Verdict, Watch};
use crate::domain::records::{Alarm, AlarmKind, Condition, Origin, Status};
use crate::domain::{Clock, LinkSnapshot, Time};
use crate::history::{Health, Note, Records};
use crate::layout::Layout;

/// The source of the alarms about zonetop's own files.
const OWN: &str = "";
const BEGUN_ANEW: &str = "Records begun anew";
const HISTORY: FileAlarms = FileAlarms { not_stored: "History not stored", damaged: "History damaged" };
const JOURNAL: FileAlarms = FileAlarms { not_stored: "Audit trail not stored", damaged: "Audit trail damaged" };
/// Beyond this many alarms, the status is brought up to date only so often.
const FLOOD: usize = 200;
const IN_A_FLOOD: Duration = Duration::from_millis(250);

/// The labels of one file's alarms.
#[derive(Clone, Copy)]
struct FileAlarms {
    not_stored: &'static str,
    damaged: &'static str,
}

/// Hears of every stored change of an alarm, while the list is locked.
pub type OnChange = Box<dyn Fn(&Alarm, Time) + Send + Sync>;

pub struct AlarmManager {
    layout: Arc<Layout>,
    records: Arc<Records>,
    clock: Clock,
    on_change: OnChange,
    state: Mutex<State>,
}

struct State {
    list: List,
    /// One for each link.
    watches: Vec<Watch>,
    status: Status,
    /// Until then the status stays as it is.
    fresh_until: Option<Instant>,
    /// A one-off command stores alarms only once a person has dealt with them.
    keeps_alarms: bool,
    journal_failed: bool,
}

impl AlarmManager {
    /// `stays` is false for a one-off command.
    pub fn open(layout: Arc<Layout>, records: Arc<Records>, stays: bool, clock: Clock, on_change: OnChange) -> Self {
        let (mut open, last_id) = records.open_alarms(stays);
        open.retain(|alarm| alarm.condition.source == OWN || layout.link_of(&alarm.condition.source).is_some());
        if stays {
            records.note(Note::Probe);
        }
        let state = State {
            list: List::restore(open, last_id, Now { wall: clock(), steady: Instant::now() }),
            watches: layout.links.iter().map(Watch::new).collect(),
            status: Status { recording: records.is_recording(), ..Status::default() },
            fresh_until: None,
            keeps_alarms: stays,
            journal_failed: false,
        };
        Self { layout, records, clock, on_change, state: Mutex::new(state) }
    }

    /// Raises the alarm that the plant has a new folder, while a similar one may hold its past.
    pub fn warn_of_similar_folder(&self, detail: String) {
        self.raise(&mut self.state().list, BEGUN_ANEW, detail, self.now());
    }

    /// The link at this index has been scanned.
    pub fn scanned(&self, link: usize, snapshot: &LinkSnapshot) {
        let State { list, watches, .. } = &mut *self.state();
        watches[link].scanned(snapshot, list, self.now());
    }

    pub fn now(&self) -> Now {
        Now { wall: (self.clock)(), steady: Instant::now() }
    }

    pub fn status(&self) -> Status {
        let State { list, status, fresh_until, .. } = &mut *self.state();
        if status.alarm_revision != list.revision() && fresh_until.is_none_or(|until| until <= Instant::now()) {
            list.describe(status);
            *fresh_until = (status.active + status.unacknowledged > FLOOD).then(|| Instant::now() + IN_A_FLOOD);
        }
        status.clone()
    }

    /// Works on the list for a person or another layer, and queues what that changes.
    pub fn with_list<T>(&self, work: impl FnOnce(&mut List, Now) -> T) -> T {
        let mut state = self.state();
        let result = work(&mut state.list, self.now());
        if !std::mem::replace(&mut state.keeps_alarms, true) {
            state.list.touch_all();
        }
        state.fresh_until = None;
        self.note_changes(&mut state);
        result
    }

    /// Once a second, and at the end.
    pub fn tick(&self) {
        let (history, journal) = (self.records.history_health(), self.records.journal_health());
        let (mut state, now) = (self.state(), self.now());
        let failed_before = std::mem::replace(&mut state.journal_failed, journal.trouble.is_some());
        if journal.damage.is_some() || (failed_before && !state.journal_failed) {
            state.list.touch_all();
        }
        state.status.trouble = journal.trouble.clone().or_else(|| history.as_ref()?.trouble.clone());
        // A one-off command cannot tell how the history is, and leaves its alarm as it stands.
        if let Some(history) = history.or_else(|| (!self.layout.history.enabled).then(Health::default)) {
            self.report(&mut state.list, HISTORY, history, now);
        }
        self.report(&mut state.list, JOURNAL, journal, now);
        state.list.tick(now);
        self.note_changes(&mut state);
    }

    fn report(&self, list: &mut List, file: FileAlarms, health: Health, now: Now) {
        let is_failing = health.trouble.is_some();
        for (label, detail) in [(file.not_stored, health.trouble), (file.damaged, health.damage)] {
            if let Some(detail) = detail {
                self.raise(list, label, detail, now);
            }
        }
        // Damage and a new folder are over as soon as they are found, and wait for acknowledgement like any alarm.
        list.review(OWN, now, |alarm| {
            let is = |label| alarm.key().kind == AlarmKind::Records { label };
            let is_over = is(file.damaged) || is(BEGUN_ANEW) || (is(file.not_stored) && !is_failing);
            if is_over { Verdict::Gone } else { Verdict::Stands }
        });
    }

    fn raise(&self, list: &mut List, label: &str, detail: String, now: Now) {
        let (name, rules) = ("records", &self.layout.alarms);
        let (label, detail, priority) = (label.into(), Some(detail), rules.priority(name));
        let condition = Condition { source: OWN.into(), name: name.into(), label, detail, priority };
        let place = "zonetop".into();
        list.raise(Cause { condition, origin: Origin::Records, place, trip: None, bell: rules.bell }, now);
    }

    fn note_changes(&self, state: &mut State) {
        if state.keeps_alarms {
            for alarm in state.list.take_changes() {
                (self.on_change)(&alarm, (self.clock)());
                self.records.note(Note::Alarm(Box::new(alarm)));
            }
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

//! The alarms' state. Links' tasks come here with every scan, so nothing waits for a disk while it is locked.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::Instant;

use super::{Clock, audit, blocking};
use crate::alarms::{Cause, List, Now, Verdict, Watch};
use crate::domain::records::{Alarm, AuditEntry, Condition, Origin, Status};
use crate::domain::{Event, LinkSnapshot};
use crate::history::{Health, Note, Records};
use crate::layout::Layout;
use crate::service::Use;
use crate::service::local::Observer;

/// The source of the alarms about zonetop's own files.
const OWN: &str = "";
const BEGUN_ANEW: &str = "Records begun anew";
/// Beyond this many alarms, the status is brought up to date only so often.
const FLOOD: usize = 200;
const IN_A_FLOOD: Duration = Duration::from_millis(250);

pub struct AlarmManager {
    pub layout: Arc<Layout>,
    pub records: Arc<Records>,
    /// The status has changed without a new snapshot from the engine.
    pub changed: Notify,
    clock: Clock,
    observers: Vec<Arc<dyn Observer>>,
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
    pub fn open(layout: Layout, purpose: Use, clock: Clock, observers: Vec<Arc<dyn Observer>>) -> Arc<Self> {
        let (layout, stays) = (Arc::new(layout), purpose != Use::Command);
        // Asked before the folder is created.
        let similar = stays.then(|| layout.similar_folder()).flatten();
        layout.claim_folder();
        let records = Records::stored(Arc::clone(&layout)).with_journal();
        let records = Arc::new(if stays && layout.history.enabled { records.with_history() } else { records });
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
        let desk = Self { layout, records, changed: Notify::new(), clock, observers, state: Mutex::new(state) };
        if let Some(similar) = similar {
            desk.raise(&mut desk.state().list, BEGUN_ANEW, similar, desk.now());
        }
        Arc::new(desk)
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

    /// An entry replaces an earlier one with the same token.
    pub fn audit(&self, token: i64, entry: AuditEntry) {
        self.records.note(Note::Audit(token, Box::new(entry)));
        self.state().status.audit_revision += 1;
        self.changed.notify_one();
    }

    /// Waits, briefly, until all that was noted is on the disk. Returns why it is not.
    pub async fn secure_notes(&self) -> Option<String> {
        let records = Arc::clone(&self.records);
        blocking(move || records.secure_notes().err()).await.unwrap_or_else(|failure| Some(failure.to_string()))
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
            self.report(&mut state.list, "History", history, now);
        }
        self.report(&mut state.list, "Audit trail", journal, now);
        state.list.tick(now);
        self.note_changes(&mut state);
    }

    fn report(&self, list: &mut List, file: &str, health: Health, now: Now) {
        let (failing, damaged) = (format!("{file} not stored"), format!("{file} damaged"));
        let is_failing = health.trouble.is_some();
        for (label, detail) in [(&failing, health.trouble), (&damaged, health.damage)] {
            if let Some(detail) = detail {
                self.raise(list, label, detail, now);
            }
        }
        // Damage and a new folder are over as soon as they are found, and wait for acknowledgement like any alarm.
        let is_over = |Alarm { condition: Condition { label, .. }, .. }: &Alarm| {
            *label == damaged || label == BEGUN_ANEW || (*label == failing && !is_failing)
        };
        list.review(OWN, now, |alarm| if is_over(alarm) { Verdict::Gone } else { Verdict::Stands });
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
                self.observers.iter().for_each(|observer| observer.alarm_changed(&alarm, (self.clock)()));
                self.records.note(Note::Alarm(Box::new(alarm)));
            }
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for AlarmManager {
    fn scanned(&self, link: usize, snapshot: &Arc<LinkSnapshot>) {
        let State { list, watches, .. } = &mut *self.state();
        watches[link].scanned(snapshot, list, self.now());
    }

    fn happened(&self, event: &Event) {
        if let Some(entry) = audit::outside_change(self, event) {
            self.audit(fastrand::i64(..), entry);
        }
    }
}

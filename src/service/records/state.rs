//! Opens the files, the alarms and the audit trail, which the layer's tasks share.

use std::sync::Arc;

use tokio::sync::Notify;

use super::blocking;
use crate::alarms::AlarmManager;
use crate::audit::AuditTrail;
use crate::domain::records::{Alarm, Status};
use crate::domain::{Clock, Event, LinkSnapshot, Time};
use crate::history::Records;
use crate::layout::Layout;
use crate::service::{Observer, Use};

pub struct State {
    pub layout: Arc<Layout>,
    pub records: Arc<Records>,
    pub alarms: AlarmManager,
    pub audit: AuditTrail,
    /// The status has changed without a new snapshot from the engine.
    pub changed: Arc<Notify>,
}

impl State {
    pub fn open(layout: Layout, purpose: Use, clock: Clock, observers: Vec<Arc<dyn Observer>>) -> Arc<Self> {
        let (layout, stays) = (Arc::new(layout), purpose != Use::Command);
        // Asked before the folder is created.
        let similar = stays.then(|| layout.similar_folder()).flatten();
        layout.claim_folder();
        let records = Records::stored(Arc::clone(&layout)).with_journal();
        let records = Arc::new(if stays && layout.history.enabled { records.with_history() } else { records });
        let on_change = Box::new(move |alarm: &Alarm, time: Time| {
            for observer in &observers {
                observer.alarm_changed(alarm, time);
            }
        });
        let alarms =
            AlarmManager::open(Arc::clone(&layout), Arc::clone(&records), stays, Arc::clone(&clock), on_change);
        if let Some(similar) = similar {
            alarms.warn_of_similar_folder(similar);
        }
        let changed = Arc::new(Notify::new());
        let audit = AuditTrail::new(Arc::clone(&layout), Arc::clone(&records), clock, Arc::clone(&changed));
        Arc::new(Self { layout, records, alarms, audit, changed })
    }

    pub fn status(&self) -> Status {
        Status { audit_revision: self.audit.revision(), ..self.alarms.status() }
    }

    /// Waits, briefly, until all that was noted is on the disk. Returns why it is not.
    pub async fn secure_notes(&self) -> Option<String> {
        let records = Arc::clone(&self.records);
        blocking(move || records.secure_notes().err()).await.unwrap_or_else(|failure| Some(failure.to_string()))
    }
}

impl Observer for State {
    fn scanned(&self, link: usize, snapshot: &Arc<LinkSnapshot>) {
        self.alarms.scanned(link, snapshot);
    }

    fn happened(&self, event: &Event) {
        self.audit.note_event(event);
    }
}

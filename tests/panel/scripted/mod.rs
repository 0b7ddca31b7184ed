//! A plant that does as a test says, behind a real `Service` handle. It needs `driver` at the crate's root.

mod alarms;
mod plant;
mod settings;

use std::sync::{Arc, Mutex, MutexGuard};

use tokio::sync::watch;
use zonetop::alarms::{List, Verdict};
use zonetop::domain::records::{Origin, Priority};
use zonetop::domain::{Command, Failure, LinkSnapshot, Response, Snapshot, ZoneSnapshot};
use zonetop::service::{Backend, Service};
use zonetop::ui::Look;

pub use plant::{alarm, furnace, indicators, number, plant, troubled};
pub use settings::Store;

use crate::driver::Driver;

/// Answers the commands that it knows before the store sees them.
pub type Answer = Box<dyn FnMut(&Command) -> Option<Result<Response, Failure>> + Send>;

#[derive(Default)]
pub struct Script {
    pub store: Store,
    /// Every command so far.
    pub calls: Vec<Command>,
    /// Commands get no answer at all.
    pub silent: bool,
    pub answer: Option<Answer>,
    alarms: List,
}

impl Script {
    fn answer_on_alarms(&mut self, command: &Command, snapshots: &watch::Sender<Arc<Snapshot>>) -> Option<Response> {
        let Command::Records(command) = command else { return None };
        let before = self.alarms.revision();
        let response = alarms::answer(&mut self.alarms, command)?;
        if self.alarms.revision() != before {
            snapshots.send_modify(|snapshot| self.alarms.describe(&mut Arc::make_mut(snapshot).records));
        }
        Some(Response::Records(response))
    }
}

pub struct Scripted {
    pub service: Service,
    snapshots: watch::Sender<Arc<Snapshot>>,
    script: Arc<Mutex<Script>>,
}

/// A panel of that size on this plant.
pub async fn open(snapshot: Snapshot, size: (u16, u16)) -> (Driver, Scripted) {
    let plant = Scripted::start(snapshot);
    (Driver::new(plant.service.clone(), size, Look::default()).await, plant)
}

impl Scripted {
    pub fn start(mut snapshot: Snapshot) -> Self {
        let alarms = alarms::known(&snapshot);
        alarms.describe(&mut snapshot.records);
        let (service, Backend { snapshots, mut calls }) = Service::channel(snapshot);
        let script = Arc::new(Mutex::new(Script { alarms, ..Script::default() }));
        let (shared, publish) = (Arc::clone(&script), snapshots.clone());
        tokio::spawn(async move {
            let mut unanswered = Vec::new();
            while let Some(call) = calls.recv().await {
                let mut script = shared.lock().unwrap();
                script.calls.push(call.command.clone());
                if script.silent {
                    unanswered.push(call);
                    continue;
                }
                let special = script.answer.as_mut().and_then(|answer| answer(&call.command));
                let special = special.or_else(|| script.answer_on_alarms(&call.command, &publish).map(Ok));
                let _ = call.reply.send(special.unwrap_or_else(|| script.store.answer(call.command)));
            }
        });
        Self { service, snapshots, script }
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.script.lock().unwrap()
    }

    /// `furnace/1 sv=650` for each write that was ordered, with `@2` after it for a memory area.
    pub fn writes(&self) -> Vec<String> {
        let write = |command: &Command| {
            let Command::Write(order) = command else { return None };
            let area = order.edit.area.map(|area| format!("@{area}")).unwrap_or_default();
            Some(format!("{} {}={}{area}", order.edit.zone, order.edit.key, order.edit.value))
        };
        self.script().calls.iter().filter_map(write).collect()
    }

    pub fn change(&self, change: impl FnOnce(&mut Snapshot)) {
        self.snapshots.send_modify(|snapshot| change(Arc::make_mut(snapshot)));
    }

    pub fn raise(&self, zone: &str, origin: Origin, priority: Priority, label: &str, detail: &str) {
        let cause = alarms::cause(self.service.snapshot().zone(zone).unwrap(), origin, priority, label, Some(detail));
        self.change_alarms(|list| list.raise(cause, alarms::now()));
    }

    /// The causes of all the zone's alarms go.
    pub fn clear(&self, zone: &str) {
        self.change_alarms(|list| assert!(list.review(zone, alarms::now(), |_| Verdict::Gone) > 0));
    }

    fn change_alarms(&self, change: impl FnOnce(&mut List)) {
        let list = &mut self.script().alarms;
        change(list);
        self.change(|snapshot| list.describe(&mut snapshot.records));
    }

    /// A new scan of a link.
    pub fn change_link(&self, link: usize, change: impl FnOnce(&mut LinkSnapshot)) {
        self.change(|snapshot| {
            let link = Arc::make_mut(&mut snapshot.links[link]);
            link.rounds += 1;
            change(link);
        });
    }

    /// Counted from 1, on the first link.
    pub fn change_zone(&self, channel: usize, change: impl FnOnce(&mut ZoneSnapshot)) {
        self.change_link(0, |link| change(Arc::make_mut(&mut link.zones[channel - 1])));
    }
}

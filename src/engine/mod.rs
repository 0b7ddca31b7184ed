//! One task per link: it scans, keeps settings fresh, and writes.
//!
//! `poller` connects and repeats `scan`. People's questions (`query`, `area`, `traffic`) and `write`s share the
//! `wire` with it. All of them read through a `session` into a `unit`, which makes sense of the registers.

mod area;
mod connection;
mod driver;
mod explain;
mod map;
mod poller;
mod query;
mod read_plan;
mod recognise;
mod scan;
mod schedule;
mod session;
mod store;
mod traffic;
mod unit;
mod wire;
mod write;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use crate::domain::link::Cause;
use crate::domain::{EventKind, LinkSnapshot, LinkState};
use crate::layout::{LinkLayout, Place};
use crate::profile::{Profile, Scope};
use crate::protocol::TrafficLog;
pub use read_plan::{Planner, Read};
use session::Session;
pub use unit::Subject;
use unit::Unit;
use wire::Wire;

/// Where an engine's results go. It is called on the link's task, and must not block.
pub trait Sink: Send + Sync {
    fn publish(&self, snapshot: LinkSnapshot);
    /// `source` is a zone's id or the link's name.
    fn happened(&self, source: String, what: EventKind);
}

pub struct Engine {
    layout: Arc<LinkLayout>,
    wire: Wire,
    tap: TrafficLog,
    sink: Box<dyn Sink>,
    /// Never held across a wait.
    state: Mutex<State>,
    /// Held while a memory area is selected and used. It holds the time from which the window can be believed.
    area_window: tokio::sync::Mutex<Instant>,
    /// Each question for fresh settings holds a clone.
    askers: Arc<()>,
}

struct State {
    link: LinkState,
    /// Why the link was last down.
    down_cause: Cause,
    rounds: u64,
    scan_time: Duration,
    /// From one scan to the next, as last measured.
    cycle: Duration,
    /// In the order of the layout's.
    units: Vec<Unit>,
    /// Writes of one item take turns, in the order of their first poll. Otherwise a later one could be checked against
    /// a value on its way out, or be overwritten by an earlier one.
    writes: HashMap<(usize, u16), std::sync::Weak<tokio::sync::Mutex<()>>>,
}

impl Engine {
    /// `tap` is the one that the link's connections record into.
    pub fn new(layout: LinkLayout, tap: TrafficLog, sink: Box<dyn Sink>) -> Self {
        let layout = Arc::new(layout);
        let profile = layout.device.profile();
        let units = layout.units.iter().map(|&id| Unit::new(id, &layout, profile, driver::pace(profile))).collect();
        let (link, cycle) = (LinkState::Connecting, layout.interval);
        let state = State {
            link,
            down_cause: Cause::Other,
            rounds: 0,
            scan_time: Duration::ZERO,
            cycle,
            units,
            writes: HashMap::new(),
        };
        let area_window = tokio::sync::Mutex::new(Instant::now());
        Self { layout, wire: Wire::new(), tap, sink, state: Mutex::new(state), area_window, askers: Arc::default() }
    }

    /// Keeps further requests off a serial line for as long as the result lives. It waits for the one in flight,
    /// whose reply the line's next user could take for its own.
    /// A wait before RUN ends first, as the next process would not know of it.
    pub async fn fall_silent(&self) -> impl Sized {
        let latest = self.state().units.iter().map(|unit| unit.run_not_before).max();
        if let Some(latest) = latest.filter(|&latest| latest > Instant::now()) {
            tokio::time::sleep_until(latest).await;
        }
        if self.layout.settings.line.is_some() { Some(self.wire.seize().await) } else { None }
    }

    pub fn make_way(&self) {
        self.wire.expect_person();
    }

    pub fn publish(&self) {
        // The lock is kept so that two snapshots cannot overtake each other.
        let (state, profile) = (self.state(), self.layout.device.profile());
        let faults = state.units.iter().flat_map(Unit::faults);
        let (faults, fault_causes) = faults.map(|fault| (fault.text, fault.cause)).unzip();
        self.sink.publish(LinkSnapshot {
            name: self.layout.name.clone(),
            title: profile.title.split(", ").next().unwrap_or_default().into(),
            address: self.layout.settings.address.to_string(),
            read_only: self.layout.read_only,
            has_gateway: profile.items().any(|item| item.scope == Scope::Gateway),
            caveat: profile.caveat.clone(),
            state: state.link.clone(),
            down_cause: matches!(state.link, LinkState::Down { .. }).then_some(state.down_cause),
            rounds: state.rounds,
            scan_time: state.scan_time,
            requests: state.units.iter().map(|unit| unit.live.len()).sum(),
            faults,
            fault_causes,
            faults_unreadable: state.units.iter().any(Unit::has_unreadable_faults),
            zones: state.units.iter().flat_map(|unit| unit.shown.iter().cloned()).collect(),
        });
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_asked(&self) -> bool {
        Arc::strong_count(&self.askers) > 1
    }

    fn index_of(&self, subject: Subject) -> usize {
        let Subject::Zone(place) = subject else { return 0 };
        self.layout.units.iter().position(|&unit| unit == place.unit).unwrap_or(0)
    }

    fn session(&self, subject: Subject) -> Session<'_> {
        Session::new(self, self.index_of(subject))
    }
}

/// The reads of one scan of a unit that has every zone, at the factory stride.
pub fn live_plan(link: &LinkLayout, profile: &Arc<Profile>, unit: u8) -> Vec<Read> {
    let zones: Vec<Place> = link.possible_zones(unit).collect();
    Unit::new(unit, &Arc::new(link.clone()), profile, driver::pace(profile)).plan_live(&zones)
}

//! Trials of the advisories on seeded furnaces, for the benchmark and its short version among the tests.

mod furnace;

use furnace::{Furnace, HOUR, ZONES, change};
use zonetop::alarms::advisory::Change;
use zonetop::layout::Advisory;
use zonetop::sim::Trouble;
use zonetop::sim::process::Duty;

/// A fault that is not found in this time is missed, and so is a cure.
const PATIENCE: u32 = 3 * HOUR;

/// What came of one fault.
#[derive(Debug, Default)]
pub struct Outcome {
    /// In seconds.
    pub found_after: Option<u32>,
    /// The advisory went within an hour, while the fault was still there.
    pub lapsed: bool,
    pub cleared: bool,
    /// Other advisories that the zone got while it had the fault.
    pub others: usize,
}

/// Runs a sound furnace. Returns its zone-hours and its advisories, all of which are false.
pub fn healthy(seed: u64, hours: u32) -> (u32, Vec<String>) {
    let (mut furnace, mut raised) = (Furnace::new(seed), Vec::new());
    while furnace.time < hours * HOUR {
        for Change { zone, advisory, evidence } in furnace.tick() {
            let hour = f64::from(furnace.time) / f64::from(HOUR);
            raised.extend(
                evidence.map(|why| format!("{}: seed {seed}, zone {zone}, hour {hour:.2}: {why}", advisory.name())),
            );
        }
    }
    (furnace.zones.iter().map(|_| hours).sum(), raised)
}

/// Gives the fault to a zone that is at work, some time in the furnace's second to fourth hour, and later mends it.
pub fn faulty(seed: u64, advisory: Advisory) -> Outcome {
    let mut furnace = Furnace::new(seed);
    let start = furnace.random.u32(HOUR..4 * HOUR);
    let index = loop {
        furnace.tick();
        let index = furnace.random.usize(..ZONES);
        let zone = &furnace.zones[index];
        // Other zones would show nothing: an idle heater is not missed, and on/off control has no gain.
        let is_fit = match advisory {
            Advisory::OpenHeater => zone.mv >= 10.0,
            Advisory::Oscillation => zone.setup().tuning.gains.band > 0.0 && (10.0..65.0).contains(&zone.mv),
            _ => true,
        };
        if furnace.time >= start && furnace.is_at_work(index) && is_fit {
            break index;
        }
    };
    furnace.spared = Some(index);
    let mut outcome = Outcome::default();

    set(&mut furnace, index, advisory, true);
    outcome.found_after = wait(&mut furnace, index, (advisory, true), PATIENCE, &mut outcome.others);
    if outcome.found_after.is_none() {
        return outcome;
    }
    if wait(&mut furnace, index, (advisory, false), HOUR, &mut outcome.others).is_some() {
        outcome.lapsed = true;
        return outcome;
    }
    set(&mut furnace, index, advisory, false);
    outcome.cleared = wait(&mut furnace, index, (advisory, false), PATIENCE, &mut 0).is_some();
    outcome
}

fn set(furnace: &mut Furnace, index: usize, advisory: Advisory, on: bool) {
    let zone = &mut furnace.zones[index];
    let output = zone.mv;
    let trouble = match advisory {
        Advisory::OpenHeater => Trouble::HeaterBreak,
        Advisory::StuckRelay => Trouble::StuckRelay,
        Advisory::FrozenPv => Trouble::FrozenSensor,
        Advisory::JumpingPv => Trouble::JumpingSensor,
        Advisory::Oscillation => Trouble::Oscillation,
        Advisory::LeftInManual => return change(zone, |setup| setup.manual = on.then_some(output)),
        Advisory::LeftStopped => {
            return change(zone, |setup| setup.duty = if on { Duty::Monitor } else { Duty::Control });
        }
    };
    zone.troubles.set(trouble, on);
}

/// How long it takes until the zone's advisory comes, or goes.
fn wait(furnace: &mut Furnace, index: usize, awaited: (Advisory, bool), most: u32, others: &mut usize) -> Option<u32> {
    (1..=most).find(|_| {
        let own = furnace.tick().into_iter().filter(|change| change.zone == index.to_string());
        let own: Vec<_> = own.map(|change| (change.advisory, change.evidence.is_some())).collect();
        *others += own.iter().filter(|&&(other, comes)| comes && other != awaited.0).count();
        own.contains(&awaited)
    })
}

//! The few things that a profile cannot say as data. The rest of the engine knows no instrument.

mod com_jl;
mod jir;
mod plain;

use super::Read;
use super::schedule::Pace;
use super::session::{Session, Trouble};
use super::unit::Unit;
use crate::domain::link::{Reason, Refusal};
use crate::profile::{Family, Profile};
pub use com_jl::fault_cause;
pub use jir::Keypad;

fn of(session: &Session) -> Family {
    session.engine.layout.device.profile().link.family
}

pub fn pace(profile: &Profile) -> Pace {
    if profile.link.family == Family::Jir { Pace::OnChange } else { Pace::Everything }
}

/// Finds the unit's map. Nothing read before is believed afterwards.
pub async fn survey(session: &mut Session<'_>) -> Result<(), Trouble> {
    match of(session) {
        Family::ComJl => com_jl::survey(session).await,
        Family::Jir => jir::survey(session).await,
        Family::Plain => plain::survey(session).await,
    }
}

/// Between reading the live set and showing it.
pub async fn after_scan(session: &mut Session<'_>) -> Result<(), Trouble> {
    match of(session) {
        Family::ComJl => com_jl::after_scan(session).await,
        Family::Jir => jir::after_scan(session).await,
        Family::Plain => Ok(()),
    }
}

/// Makes sure that the map is still the one that was surveyed.
pub async fn verify(session: &mut Session<'_>) -> Result<(), Trouble> {
    if of(session) == Family::Jir { jir::verify(session).await } else { Ok(()) }
}

/// Publishes the settings that have changed, once they can be believed.
pub async fn report_changes(session: &mut Session<'_>) -> Result<(), Trouble> {
    let news =
        if of(session) == Family::Jir { jir::news(session).await? } else { session.unit(|unit| unit.news(false)) };
    for (source, happening) in news {
        session.engine.sink.happened(source, happening);
    }
    Ok(())
}

pub fn after_write(unit: &mut Unit) {
    if unit.profile().link.family == Family::Jir {
        unit.schedule.make_settings_due();
    }
}

/// What is wrong with the unit as a whole that only its family can tell.
pub fn faults(unit: &Unit) -> Option<Reason> {
    (unit.profile().link.family == Family::ComJl).then(|| com_jl::fault(unit)).flatten()
}

/// The instrument has said that it cannot serve this read.
pub fn refused(unit: &mut Unit, read: Read, refusal: Refusal) {
    if unit.profile().link.family == Family::Jir {
        unit.keypad.doubt_map = true;
    } else if unit.planner.narrow(read, refusal) {
        for register in unit.map.within(read).collect::<Vec<_>>() {
            unit.store.forget(register);
        }
        return unit.unsettle_plans();
    }
    unit.absorb(read, None);
}

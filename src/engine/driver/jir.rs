//! The JIR-301-M: which of its two maps it uses, and its key-change flag (manual, section 7.5.2).

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use crate::domain::EventKind;
use crate::domain::link::{Cause, LinkError, Refusal, Request};
use crate::engine::Read;
use crate::engine::schedule::Pace;
use crate::engine::session::{Session, Trouble, lacks_address};
use crate::engine::store::Mark;
use crate::profile::Profile;

/// Defined in both maps: the option flags in the standard one, and zero in the other. An instrument that
/// answers has the communication option, so its flags are never zero.
const STANDARD_OPTIONS: u16 = 0x00A1;
const BLOCK_OPTIONS: u16 = 0x0112;
const KEY_CHANGE: u16 = 1 << 15;
/// While the keypad is in use, the clear is tried again this often.
const CLEAR_EVERY: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub struct Keypad {
    /// The map must be checked before anything more is believed.
    pub doubt_map: bool,
    /// Settings read before this may have been changed at the keypad.
    pub changed_since: Option<Mark>,
    flag_was_set: bool,
    failed_clear: Option<(Instant, LinkError)>,
    status_was_zero: bool,
}

impl Keypad {
    pub fn note(&self) -> Option<String> {
        matches!(self.failed_clear, Some((_, LinkError::Refused(Refusal::Keypad))))
            .then(|| "being set at the keypad".into())
    }
}

pub async fn survey(session: &mut Session<'_>) -> Result<(), Trouble> {
    let profile = detect(session).await?;
    session.unit(|unit| {
        unit.reset(&profile, None);
        unit.pace = Pace::OnChange;
        unit.keypad = Keypad { changed_since: unit.keypad.changed_since, status_was_zero: true, ..Keypad::default() };
    });
    Ok(())
}

pub async fn verify(session: &mut Session<'_>) -> Result<(), Trouble> {
    // What the caller read is on the map of this moment. The scan may move to the other while the check waits its turn.
    let relied_on = session.unit(|unit| Arc::clone(unit.profile()));
    if !Arc::ptr_eq(&relied_on, &detect(session).await?) {
        session.unit(|unit| {
            unit.keypad.doubt_map = true;
            unit.store.forget_all();
            unit.unsettle_plans();
        });
        return Err(Trouble::WrongDevice("the instrument has just switched to its other register map".into()));
    }
    Ok(())
}

pub async fn after_scan(session: &mut Session<'_>) -> Result<(), Trouble> {
    let doubtful = session.unit(|unit| {
        // The standard map's PV and status read as zero once the keypad has switched to the other map, which it
        // may do between the two reads. So a true zero costs a third request in every scan.
        let [pv, status] = ["pv", "status"].map(|key| unit.word_of(key, unit.first()) == Some(0));
        let was_zero = std::mem::replace(&mut unit.keypad.status_was_zero, status);
        let zeros = status && (pv || !was_zero) && unit.profile().link.map.as_deref() == Some("standard");
        std::mem::take(&mut unit.keypad.doubt_map) || zeros
    });
    if doubtful && has_switched(session).await? {
        survey(session).await?;
        session.settle().await?;
    }
    follow_flag(session).await
}

/// Changes are reported when all settings have been read again, and the map has not moved meanwhile.
pub async fn news(session: &mut Session<'_>) -> Result<Vec<(String, EventKind)>, Trouble> {
    let (complete, pending) = session.unit(|unit| (unit.schedule.owed().is_none(), unit.changes.any_pending()));
    if !complete {
        return Ok(Vec::new());
    }
    if pending && has_switched(session).await? {
        session.unit(|unit| unit.keypad.doubt_map = true);
        return Ok(Vec::new());
    }
    Ok(session.unit(|unit| {
        let at_keypad = unit.keypad.changed_since.is_some();
        if !unit.keypad.flag_was_set {
            unit.keypad.changed_since = None;
        }
        unit.news(at_keypad)
    }))
}

/// Clears the flag first and reads the settings after, so that a change during the reading sets it again.
async fn follow_flag(session: &mut Session<'_>) -> Result<(), Trouble> {
    let read_only = session.engine.layout.read_only;
    let clear_now = session.unit(|unit| {
        let set = unit.word_of("status", unit.first()).is_some_and(|status| status & KEY_CHANGE != 0);
        if std::mem::replace(&mut unit.keypad.flag_was_set, set) != set {
            unit.keypad.changed_since = Some(unit.store.mark());
            unit.doubt_scaling(unit.first());
            if read_only || !set {
                unit.schedule.make_settings_due();
            }
        }
        if !set {
            unit.keypad.failed_clear = None;
        }
        // A flag that stays set tells of no further change, so then time has to.
        unit.pace = match (set, read_only) {
            (false, _) => Pace::OnChange,
            (true, false) => Pace::Modes,
            (true, true) => Pace::Everything,
        };
        set && !read_only && unit.keypad.failed_clear.as_ref().is_none_or(|(at, _)| at.elapsed() >= CLEAR_EVERY)
    });
    if !clear_now {
        return Ok(());
    }
    if has_switched(session).await? {
        survey(session).await?;
        return Ok(());
    }
    let flag = session.unit(|unit| unit.map.register(unit.profile().item("clear_key_flag")?.id, unit.first()));
    let Some(flag) = flag else { return Ok(()) };
    let outcome = session.call(Request::Write { address: flag.address, value: 1 }, |_, _| {}).await;
    session.unit(|unit| {
        unit.keypad.failed_clear = outcome.clone().err().map(|error| (Instant::now(), error));
        // A clear whose reply was lost may have happened too.
        if !matches!(outcome, Err(LinkError::Refused(_) | LinkError::NotSent(_))) {
            (unit.keypad.flag_was_set, unit.pace) = (false, Pace::OnChange);
            unit.keypad.changed_since = Some(unit.store.mark());
            unit.doubt_scaling(unit.first());
            unit.schedule.make_settings_due();
        }
    });
    Ok(())
}

async fn has_switched(session: &mut Session<'_>) -> Result<bool, Trouble> {
    let profile = detect(session).await?;
    Ok(session.unit(|unit| !Arc::ptr_eq(unit.profile(), &profile)))
}

async fn detect(session: &mut Session<'_>) -> Result<Arc<Profile>, Trouble> {
    let map = match flags(session, STANDARD_OPTIONS).await? {
        Some(1..) => Some("standard"),
        Some(0) => flags(session, BLOCK_OPTIONS).await?.filter(|&flags| flags != 0).map(|_| "block"),
        None => None,
    };
    let profiles = &session.engine.layout.device.profiles;
    let profile = profiles.iter().find(|profile| map.is_some() && profile.link.map.as_deref() == map);
    profile.cloned().ok_or_else(|| {
        let why = "its register map cannot be told from its option flags (00A1H, 0112H); check that it is a JIR-301-M";
        Trouble::WrongDevice(Cause::UnknownRegisterMap.reason(why))
    })
}

async fn flags(session: &mut Session<'_>, address: u16) -> Result<Option<u16>, LinkError> {
    match session.peek(Read::one(address)).await {
        Err(error) if lacks_address(&error) => Ok(None),
        words => Ok(words?.first().copied()),
    }
}

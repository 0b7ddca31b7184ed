//! The control room's own commands.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;

use super::alarm_manager::AlarmManager;
use super::audit::{self, tidy};
use super::blocking;
use crate::alarms::{Cause, Verdict};
use crate::domain::records::{
    Action, Alarm, AuditEntry, Command, Condition, Done, Lookup, Origin, Response, Shelf, Signature,
};
use crate::domain::{Failure, Snapshot};

/// Of the alarms that others raise, for one source.
const MOST_RAISED: usize = 32;

/// `readers` bounds how many questions to the files run at once, and so their memory.
pub async fn answer(
    desk: &AlarmManager,
    readers: &Arc<Semaphore>,
    plant: &Snapshot,
    user: &str,
    command: Command,
) -> Result<Response, Failure> {
    let alarms = match command {
        Command::Alarms => return Ok(Response::Alarms(desk.with_list(|list, _| list.by_urgency()))),
        Command::Look(lookup) => return look(desk, readers, lookup).await,
        Command::Acknowledge(ids) => {
            desk.with_list(|list, now| list.acknowledge(&ids, &Signature { user: user.into(), time: now.wall }))
        }
        Command::Shelve { id, reason, length } => shelve(desk, user, id, &tidy(&reason), length)?,
        Command::Unshelve(id) => {
            let alarm = desk.with_list(|list, _| list.unshelve(id));
            let alarm = alarm.ok_or_else(|| Failure::Refused(format!("there is no shelved alarm {id}")))?;
            note(desk, Action::Unshelve, user, &alarm, "taken off the shelf");
            1
        }
        Command::Raise(condition) => raise(desk, plant, &condition)?,
        Command::Clear { source, label } => {
            let is_meant = |alarm: &Alarm| alarm.origin == Origin::Raised && alarm.condition.label == tidy(&label);
            let judge = |alarm: &Alarm| match alarm {
                _ if is_meant(alarm) => Verdict::Gone,
                Alarm { unverified: true, .. } => Verdict::Unknown,
                _ => Verdict::Stands,
            };
            desk.with_list(|list, now| list.review(&source, now, judge))
        }
    };
    desk.changed.notify_one();
    let warning = desk.secure_notes().await.map(|why| format!("this holds, but may not survive a restart ({why})"));
    Ok(Response::Done(Done { alarms, warning }))
}

async fn look(desk: &AlarmManager, readers: &Arc<Semaphore>, lookup: Lookup) -> Result<Response, Failure> {
    if matches!(lookup, Lookup::AlarmHistory(_) | Lookup::FrequentAlarms(_)) {
        // The answer is to include this very second's alarms.
        desk.with_list(|_, _| ());
    }
    let (permit, records) = (Arc::clone(readers).acquire_owned().await, Arc::clone(&desk.records));
    let read = move || {
        let _held = permit;
        records.look(&lookup)
    };
    blocking(read).await.flatten()
}

fn shelve(desk: &AlarmManager, user: &str, id: u64, reason: &str, length: Duration) -> Result<usize, Failure> {
    if reason.is_empty() {
        return Err(Failure::Refused("a shelved alarm needs a reason; nothing was shelved".into()));
    }
    if !(Duration::from_secs(1)..=Shelf::LONGEST).contains(&length) {
        return Err(Failure::Refused("an alarm is shelved for 1s to 30d; nothing was shelved".into()));
    }
    let alarm = desk.with_list(|list, now| {
        let shelf = Shelf { user: user.into(), reason: reason.into(), until: now.wall + length, length: Some(length) };
        list.shelve(id, &shelf, now)
    });
    let alarm = alarm.ok_or_else(|| Failure::Refused(format!("alarm {id} is not in the list; nothing was shelved")))?;
    note(desk, Action::Shelve, user, &alarm, &format!("shelved for {}: {reason}", humantime::format_duration(length)));
    Ok(1)
}

fn note(desk: &AlarmManager, action: Action, user: &str, alarm: &Alarm, what: &str) {
    let Condition { source, name, label, .. } = &alarm.condition;
    let entry = audit::entry(desk, action, source, name, format!("{label} {what}"));
    desk.audit(fastrand::i64(..), AuditEntry { user: Some(user.into()), place: alarm.place.clone(), ..entry });
}

fn raise(desk: &AlarmManager, plant: &Snapshot, condition: &Condition) -> Result<usize, Failure> {
    let (source, label) = (&condition.source, tidy(&condition.label));
    let is_link = desk.layout.links.iter().any(|link| link.name == *source);
    if !source.is_empty() && !is_link && desk.layout.zone_id(source).as_ref() != Ok(source) {
        return Err(Failure::Refused(format!("{:?} is no zone's id and no link's name", tidy(source))));
    }
    let cause = Cause {
        origin: Origin::Raised,
        place: if source.is_empty() { "zonetop" } else { desk.layout.zone_name(source) }.into(),
        trip: plant.zone(source).and_then(|zone| zone.trip()),
        bell: desk.layout.alarm_rules(source).bell,
        condition: Condition {
            source: source.clone(),
            name: tidy(&condition.name),
            label: label.clone(),
            detail: condition
                .detail
                .as_deref()
                .map(|text| crate::domain::text::printable(&text.chars().take(1000).collect::<String>())),
            priority: condition.priority,
        },
    };
    desk.with_list(|list, now| {
        let (same, others): (Vec<&Alarm>, Vec<&Alarm>) =
            list.open_of(source).partition(|alarm| alarm.condition.label == label);
        if same.iter().any(|alarm| alarm.origin != Origin::Raised) || others.len() >= MOST_RAISED {
            return Err(Failure::Refused(format!("{source} has such an alarm of its own, or too many already")));
        }
        list.raise(cause, now);
        Ok(1)
    })
}

//! A write is stored before it is sent, and completed with its outcome. A disk that fails never stops one.

use tokio::sync::oneshot;

use super::alarm_manager::AlarmManager;
use crate::domain::records::{Action, AuditEntry};
use crate::domain::text::printable;
use crate::domain::{Command, Edit, Event, EventKind, Failure, Order, Outcome, Response};
use crate::history::Note;
use crate::service::Service;
use crate::service::in_order::begun;

const NO_OUTCOME: &str = "no outcome is recorded: the write is under way, or zonetop was stopped during it";
/// Of what a person typed.
const LONGEST_TEXT: usize = 200;

/// A write's place among the others. They reach the engine in the order in which they came.
pub struct Turn {
    after: Option<oneshot::Receiver<()>>,
    _done: oneshot::Sender<()>,
}

#[derive(Default)]
pub struct Turns(Option<oneshot::Receiver<()>>);

impl Turns {
    pub fn take(&mut self) -> Turn {
        let (done, next) = oneshot::channel();
        Turn { after: self.0.replace(next), _done: done }
    }
}

/// Adds a warning if the write would not be recorded.
pub async fn propose(desk: &AlarmManager, engine: &Service, edit: Edit) -> Result<Response, Failure> {
    let mut answer = engine.call(Command::Propose(edit)).await;
    if let Ok(Response::Proposal(proposal)) = &mut answer {
        desk.records.note(Note::Probe);
        let warning = |why| format!("The audit trail cannot be stored, so this write may go unrecorded ({why}).");
        proposal.warnings.extend(desk.secure_notes().await.map(warning));
    }
    answer
}

pub async fn write(
    desk: &AlarmManager,
    engine: &Service,
    user: &str,
    order: Order,
    mut turn: Turn,
) -> Result<Response, Failure> {
    let (token, mut entry) = (fastrand::i64(..), opened(desk, user, &order));
    desk.audit(token, entry.clone());
    // A poll that began while the disk syncs would be one more request to wait for.
    let way = engine.call(Command::MakeWay { zone: order.edit.zone.clone() });
    // If storing fails, so will the completion, which tells the person.
    let _ = tokio::join!(way, desk.secure_notes());
    if let Some(before) = turn.after.take() {
        let _ = before.await;
    }
    let call = begun(engine.call(Command::Write(order)));
    drop(turn);
    let mut answer = call.await;
    complete(&mut entry, &answer);
    desk.audit(token, entry);
    if let (Some(why), Ok(Response::Report(report))) = (desk.secure_notes().await, &mut answer) {
        report.message = format!("{}; the audit trail could not be stored ({why})", report.message);
    }
    answer
}

pub fn outside_change(desk: &AlarmManager, event: &Event) -> Option<AuditEntry> {
    let EventKind::Changed { key, old, new, at_keypad, origin, .. } = &event.what else { return None };
    let action = if *at_keypad { Action::Keypad } else { Action::Outside };
    let entry = entry(desk, action, &event.source, key, event.what.to_string());
    Some(AuditEntry { origin: *origin, old: Some(old.clone()), new: Some(new.clone()), ..entry })
}

/// An entry of this moment, by nobody, with no values.
pub fn entry(desk: &AlarmManager, action: Action, zone: &str, key: &str, message: String) -> AuditEntry {
    AuditEntry {
        time: desk.now().wall,
        action,
        origin: None,
        user: None,
        zone: zone.into(),
        place: desk.layout.zone_name(zone).into(),
        key: key.into(),
        area: None,
        old: None,
        new: None,
        outcome: None,
        message,
    }
}

pub fn tidy(text: &str) -> String {
    printable(&text.trim().chars().take(LONGEST_TEXT).collect::<String>())
}

fn opened(desk: &AlarmManager, user: &str, Order { edit, expected, .. }: &Order) -> AuditEntry {
    let zone = desk.layout.zone_id(&edit.zone).unwrap_or_else(|_| tidy(&edit.zone));
    let (key, value) = (tidy(&edit.key).to_lowercase(), tidy(&edit.value));
    AuditEntry {
        user: Some(user.into()),
        area: edit.area,
        old: expected.as_deref().map(tidy),
        outcome: Some(Outcome::Unknown),
        new: Some(value.clone()),
        ..entry(desk, Action::Write, &zone, &key, format!("{key} → {value}; {NO_OUTCOME}"))
    }
}

fn complete(entry: &mut AuditEntry, answer: &Result<Response, Failure>) {
    match answer {
        Ok(Response::Report(report)) => {
            entry.old = report.old.clone().or(entry.old.take());
            entry.new = report.new.clone().or(entry.new.take());
            entry.outcome = Some(report.outcome);
            entry.message = report.message.chars().take(5 * LONGEST_TEXT).collect();
        }
        Err(Failure::Refused(why)) => (entry.outcome, entry.message) = (Some(Outcome::Refused), tidy(why)),
        _ => {}
    }
}

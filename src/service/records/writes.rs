//! Passes writes to the engine in order, each after its audit entry is on the disk.
//!
//! A disk that fails never stops a write.

use tokio::sync::oneshot;

use super::state::State;
use crate::domain::{Command, Edit, Failure, Order, Response};
use crate::history::Note;
use crate::service::Service;
use crate::service::in_order::begun;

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
pub async fn propose(state: &State, engine: &Service, edit: Edit) -> Result<Response, Failure> {
    let mut answer = engine.call(Command::Propose(edit)).await;
    if let Ok(Response::Proposal(proposal)) = &mut answer {
        state.records.note(Note::Probe);
        let warning = |why| format!("The audit trail cannot be stored, so this write may go unrecorded ({why}).");
        proposal.warnings.extend(state.secure_notes().await.map(warning));
    }
    answer
}

pub async fn write(
    state: &State,
    engine: &Service,
    user: &str,
    order: Order,
    mut turn: Turn,
) -> Result<Response, Failure> {
    let pending = state.audit.begin_write(user, &order);
    // A poll that began while the disk syncs would be one more request to wait for.
    let way = engine.call(Command::MakeWay { zone: order.edit.zone.clone() });
    // If storing fails, so will the completion, which tells the person.
    let _ = tokio::join!(way, state.secure_notes());
    if let Some(before) = turn.after.take() {
        let _ = before.await;
    }
    let call = begun(engine.call(Command::Write(order)));
    drop(turn);
    let mut answer = call.await;
    state.audit.complete_write(pending, &answer);
    if let (Some(why), Ok(Response::Report(report))) = (state.secure_notes().await, &mut answer) {
        report.message = format!("{}; the audit trail could not be stored ({why})", report.message);
    }
    answer
}

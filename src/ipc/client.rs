//! Being attached: snapshots in, commands out, until the holder or the front end goes.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::io::AsyncWriteExt;
use tokio::net::unix::OwnedWriteHalf;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::delta::{Mirror, out_of_order};
use super::election::Attachment;
use super::frame::{self, Fault};
use super::layout_mapping::LayoutMapping;
use super::protocol::{
    BEAT, IN_FLIGHT, Kind, Leaving, MISSED_BEATS, NOTICE_LIMIT, Notice, REQUEST_LIMIT, Request, is_overdue,
};
use super::relay::{Inbox, Loss};
use super::roles::is_repeatable;
use super::snapshot_merger::SnapshotMerger;
use crate::domain::{Failure, Role, Sharing, Snapshot};
use crate::service::Call;

struct Client<'a> {
    stage: &'a mut SnapshotMerger,
    lens: LayoutMapping,
    role: Role,
    name: &'a str,
    /// Without its links.
    plant: Snapshot,
    mirror: Mirror,
    /// Something has come that the stage has not been shown.
    changed: bool,
    requests: mpsc::Sender<Vec<u8>>,
    pending: BTreeMap<u64, Call>,
    last_id: u64,
}

enum Parting {
    Goodbye(Leaving),
    /// What the holder did, to follow its description.
    Broken(String),
}

/// `None` once the front end has gone.
pub async fn attend(attachment: Attachment, name: &str, inbox: &mut Inbox, stage: &mut SnapshotMerger) -> Option<Loss> {
    let Attachment { mut reader, writer, kind, role, lens, .. } = attachment;
    let (requests, outgoing) = mpsc::channel(IN_FLIGHT);
    // Dropping the set ends the task, however stuck it is.
    let mut sender = JoinSet::new();
    sender.spawn(send_all(outgoing, writer));
    let (plant, mirror, pending) = Default::default();
    let mut guest = Client { stage, lens, role, name, plant, mirror, changed: false, requests, pending, last_id: 0 };
    let (mut wanted, mut missed, mut beat) = (true, 0, Box::pin(sleep(BEAT)));
    let parting = loop {
        if !wanted && guest.pending.values().all(|call| is_repeatable(&call.command)) {
            return None;
        }
        let ready = guest.pending.len() < IN_FLIGHT && inbox.may_flow(guest.stage);
        tokio::select! {
            notice = reader.next(NOTICE_LIMIT) => {
                if matches!(notice, Ok(Notice::Updated { sent }) if !is_overdue(sent)) {
                    missed = 0;
                }
                match notice.and_then(|notice| guest.hear(notice)) {
                    Ok(None) => {}
                    Ok(Some(parting)) => break parting,
                    Err(Fault::Closed) => break Parting::Broken("has gone".into()),
                    Err(fault) => break Parting::Broken(format!("cannot be understood: {fault}")),
                }
            }
            call = inbox.next(ready), if wanted => match call {
                Some(call) => guest.ask(call),
                None => wanted = false,
            },
            () = guest.stage.settle() => {}
            // Counted one by one, so that this process's own suspension costs a single beat.
            () = &mut beat => {
                beat.set(sleep(BEAT));
                missed += 1;
                if missed > MISSED_BEATS {
                    break Parting::Broken("does not answer".into());
                }
            }
        }
    };
    Some(guest.part(parting, kind, inbox))
}

async fn send_all(mut outgoing: mpsc::Receiver<Vec<u8>>, mut writer: OwnedWriteHalf) {
    while let Some(frame) = outgoing.recv().await {
        // The reading side finds out why, after what the holder still had to say.
        let _ = writer.write_all(&frame).await;
    }
}

impl Client<'_> {
    fn ask(&mut self, call: Call) {
        self.last_id += 1;
        let sent = self.lens.ask(&call.command).and_then(|command| {
            let request =
                Request { id: self.last_id, sent: chrono::Utc::now(), command: self.stage.numbering.ask(command) };
            let frame = frame::encode(&request, REQUEST_LIMIT).map_err(|why| Failure::Refused(why.to_string()))?;
            self.requests.try_send(frame).map_err(|_| Failure::Refused("the holder takes no more commands".into()))
        });
        match sent {
            Ok(()) => drop(self.pending.insert(self.last_id, call)),
            Err(failure) => drop(call.reply.send(Err(failure))),
        }
    }

    fn hear(&mut self, notice: Notice) -> Result<Option<Parting>, Fault> {
        self.changed |= matches!(notice, Notice::Plant(_) | Notice::Link { .. });
        match notice {
            Notice::Plant(plant) => {
                let plant = self.lens.in_own_names(Arc::unwrap_or_clone(plant));
                self.plant = plant.map_err(|why| Fault::Malformed(why.to_string()))?;
            }
            Notice::Link { index, zones, link } => self.mirror.link(index, zones, *link)?,
            Notice::Zone { link, index, zone } => self.mirror.zone(link, index, zone)?,
            // Old values must not pass for live ones. A newer update is right behind.
            Notice::Updated { sent } if is_overdue(sent) => {}
            Notice::Updated { .. } => self.show()?,
            Notice::Answer { id, result } => {
                let call = self.pending.remove(&id).ok_or_else(out_of_order)?;
                let result = (*result).and_then(|response| self.lens.answer(response));
                let _ = call.reply.send(result.map(|response| self.stage.numbering.answer(response)));
            }
            Notice::Goodbye(leaving) => return Ok(Some(Parting::Goodbye(leaving))),
            Notice::Rejected(why) => return Ok(Some(Parting::Broken(format!("hung up: {why}")))),
        }
        Ok(None)
    }

    fn show(&mut self) -> Result<(), Fault> {
        if std::mem::take(&mut self.changed) {
            self.stage.show(Snapshot {
                name: self.name.into(),
                links: self.lens.view(&self.mirror.links).ok_or_else(out_of_order)?,
                sharing: Sharing::Attached { server: self.lens.holder.clone(), role: self.role },
                ..self.plant.clone()
            });
        }
        Ok(())
    }

    fn part(self, parting: Parting, kind: Kind, inbox: &mut Inbox) -> Loss {
        let (leaving, what) = match parting {
            Parting::Goodbye(Leaving::Ending) => (Some(Leaving::Ending), "has ended".into()),
            Parting::Goodbye(Leaving::HandingOver) => (Some(Leaving::HandingOver), "is handing over".into()),
            Parting::Broken(what) => (None, what),
        };
        let reason = format!("the holder, {}, {what}", self.lens.holder);
        for call in self.pending.into_values().rev() {
            if leaving.is_some() {
                inbox.put_back(call);
            } else {
                // It may have been carried out, so it is never sent again.
                let _ = call.reply.send(Err(Failure::Failed(reason.clone())));
            }
        }
        Loss { reason, holder: kind, leaving }
    }
}

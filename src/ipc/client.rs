//! Runs the client side of a connection: snapshots in and commands out, until the server or the front end ends.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::call_queue::CallQueue;
use super::delta::{Mirror, out_of_order};
use super::election::Attachment;
use super::frame::{self, Fault};
use super::layout_mapping::LayoutMapping;
use super::protocol::{
    HEARTBEAT, IN_FLIGHT, Kind, Leaving, MISSED_HEARTBEATS, NOTICE_LIMIT, Notice, REQUEST_LIMIT, Request, is_overdue,
};
use super::roles::is_repeatable;
use super::snapshot_merger::SnapshotMerger;
use crate::domain::{Failure, Role, Sharing, Snapshot};
use crate::platform::local_socket::WriteHalf;
use crate::service::Call;

struct Client<'a> {
    merger: &'a mut SnapshotMerger,
    mapping: LayoutMapping,
    role: Role,
    name: &'a str,
    /// Without its links.
    plant: Snapshot,
    mirror: Mirror,
    /// Something has come that the merger has not been shown.
    changed: bool,
    requests: mpsc::Sender<Vec<u8>>,
    pending: BTreeMap<u64, Call>,
    last_id: u64,
}

/// How the server was lost.
pub struct Loss {
    pub reason: String,
    pub server: Kind,
    /// `None` if it left without notice.
    pub leaving: Option<Leaving>,
}

enum Disconnect {
    Goodbye(Leaving),
    /// What the server did, to follow its description.
    Broken(String),
}

/// `None` once the front end has gone.
pub async fn run(
    attachment: Attachment,
    name: &str,
    queue: &mut CallQueue,
    merger: &mut SnapshotMerger,
) -> Option<Loss> {
    let Attachment { mut reader, writer, kind, role, mapping, .. } = attachment;
    let (requests, outgoing) = mpsc::channel(IN_FLIGHT);
    // Dropping the set ends the task, however stuck it is.
    let mut sender = JoinSet::new();
    sender.spawn(send_all(outgoing, writer));
    let (plant, mirror, pending) = Default::default();
    let mut client =
        Client { merger, mapping, role, name, plant, mirror, changed: false, requests, pending, last_id: 0 };
    let (mut wanted, mut missed, mut heartbeat) = (true, 0, Box::pin(sleep(HEARTBEAT)));
    let cause = loop {
        if !wanted && client.pending.values().all(|call| is_repeatable(&call.command)) {
            return None;
        }
        let ready = client.pending.len() < IN_FLIGHT && queue.is_ready(client.merger);
        tokio::select! {
            notice = reader.next(NOTICE_LIMIT) => {
                if matches!(notice, Ok(Notice::Updated { sent }) if !is_overdue(sent)) {
                    missed = 0;
                }
                match notice.and_then(|notice| client.receive(notice)) {
                    Ok(None) => {}
                    Ok(Some(cause)) => break cause,
                    Err(Fault::Closed) => break Disconnect::Broken("has gone".into()),
                    Err(fault) => break Disconnect::Broken(format!("cannot be understood: {fault}")),
                }
            }
            call = queue.next(ready), if wanted => match call {
                Some(call) => client.ask(call),
                None => wanted = false,
            },
            () = client.merger.settle() => {}
            // Counted one by one, so that this process's own suspension costs a single heartbeat.
            () = &mut heartbeat => {
                heartbeat.set(sleep(HEARTBEAT));
                missed += 1;
                if missed > MISSED_HEARTBEATS {
                    break Disconnect::Broken("does not answer".into());
                }
            }
        }
    };
    Some(client.disconnect(cause, kind, queue))
}

async fn send_all(mut outgoing: mpsc::Receiver<Vec<u8>>, mut writer: WriteHalf) {
    while let Some(frame) = outgoing.recv().await {
        // The reading side finds out why, after what the server still had to say.
        let _ = writer.write_all(&frame).await;
    }
}

impl Client<'_> {
    fn ask(&mut self, call: Call) {
        self.last_id += 1;
        let sent = self.mapping.ask(&call.command).and_then(|command| {
            let request =
                Request { id: self.last_id, sent: chrono::Utc::now(), command: self.merger.numbering.ask(command) };
            let frame = frame::encode(&request, REQUEST_LIMIT).map_err(|why| Failure::Refused(why.to_string()))?;
            self.requests.try_send(frame).map_err(|_| Failure::Refused("the server takes no more commands".into()))
        });
        match sent {
            Ok(()) => drop(self.pending.insert(self.last_id, call)),
            Err(failure) => drop(call.reply.send(Err(failure))),
        }
    }

    fn receive(&mut self, notice: Notice) -> Result<Option<Disconnect>, Fault> {
        self.changed |= matches!(notice, Notice::Plant(_) | Notice::Link { .. });
        match notice {
            Notice::Plant(plant) => self.plant = self.mapping.in_own_names(Arc::unwrap_or_clone(plant)),
            Notice::Link { index, zones, link } => self.mirror.link(index, zones, *link)?,
            Notice::Zone { link, index, zone } => self.mirror.zone(link, index, zone)?,
            // Old values must not pass for live ones. A newer update is right behind.
            Notice::Updated { sent } if is_overdue(sent) => {}
            Notice::Updated { .. } => self.show()?,
            Notice::Answer { id, result } => {
                let call = self.pending.remove(&id).ok_or_else(out_of_order)?;
                let result = (*result).and_then(|response| self.mapping.answer(response));
                let _ = call.reply.send(result.map(|response| self.merger.numbering.answer(response)));
            }
            Notice::Goodbye(leaving) => return Ok(Some(Disconnect::Goodbye(leaving))),
            Notice::Rejected(why) => return Ok(Some(Disconnect::Broken(format!("hung up: {why}")))),
        }
        Ok(None)
    }

    fn show(&mut self) -> Result<(), Fault> {
        if std::mem::take(&mut self.changed) {
            self.merger.show(Snapshot {
                name: self.name.into(),
                links: self.mapping.view(&self.mirror.links).ok_or_else(out_of_order)?,
                sharing: Sharing::Attached { server: self.mapping.server.clone(), role: self.role },
                ..self.plant.clone()
            });
        }
        Ok(())
    }

    fn disconnect(self, cause: Disconnect, kind: Kind, queue: &mut CallQueue) -> Loss {
        let (leaving, what) = match cause {
            Disconnect::Goodbye(Leaving::Ending) => (Some(Leaving::Ending), "has ended".into()),
            Disconnect::Goodbye(Leaving::HandingOver) => (Some(Leaving::HandingOver), "is handing over".into()),
            Disconnect::Broken(what) => (None, what),
        };
        let reason = format!("the server, {}, {what}", self.mapping.server);
        for call in self.pending.into_values().rev() {
            if leaving.is_some() {
                queue.put_back(call);
            } else {
                // It may have been carried out, so it is never sent again.
                let _ = call.reply.send(Err(Failure::Failed(reason.clone())));
            }
        }
        Loss { reason, server: kind, leaving }
    }
}

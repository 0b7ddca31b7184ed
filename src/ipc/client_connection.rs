//! One guest, from the holder's side. Whatever a guest does or fails to do, only its own visit waits.

use std::sync::{Arc, PoisonError};
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::UnixStream;
use tokio::net::unix::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout};

use super::admission::{Admission, admission};
use super::definition::{self, Definitions};
use super::delta::Encoded;
use super::frame::{self, Fault, Reader};
use super::listener::ServerState;
use super::protocol::{
    BEAT, Banner, GREETING_TIME, Greeting, HELLO_LIMIT, Hello, IN_FLIGHT, Kind, NOTICE_LIMIT, Notice, REQUEST_LIMIT,
    Request, VERSION, Verdict, is_overdue,
};
use super::roles;
use super::roles::Peer;
use crate::domain::{Caller, Failure, Response, Role, Snapshot};
use crate::service::Service;
use crate::service::in_order::begun;

/// A command that has held the links for longer is one that stays, like `watch`.
const BRIEF: Duration = Duration::from_secs(3);
/// Scans that end within this time of each other share an update.
const GATHER: Duration = Duration::from_millis(10);

struct Speaker {
    writer: OwnedWriteHalf,
    snapshots: watch::Receiver<Arc<Snapshot>>,
    sent: Encoded,
}

pub async fn run(stream: UnixStream, plant: Service, house: Arc<ServerState>) {
    let Ok(peer) = Peer::of(&stream).await else { return };
    let (reader, mut writer) = stream.into_split();
    let mut reader = Reader::new(reader);
    let greeted = tokio::select! {
        greeted = timeout(GREETING_TIME, greet(&mut reader, &mut writer, &peer, &house)) => greeted,
        () = house.left() => return,
    };
    let Ok(Ok(Some((role, hello)))) = greeted else { return };
    let caller = Arc::new(Caller { user: peer.account.user.name, role });
    let mut speaker = Speaker { writer, snapshots: plant.snapshots(), sent: Encoded::default() };
    let (answers, answered) = mpsc::channel(IN_FLIGHT);
    let listening = async {
        tokio::select! {
            biased;
            () = house.left() => house.leaving.borrow().map(Notice::Goodbye),
            fault = listen(reader, plant, caller, answers, &hello, &house) => fault.map(|why| Notice::Rejected(why.to_string())),
        }
    };
    if let (Some(last), Ok(())) = tokio::join!(listening, speaker.speak(answered, &house)) {
        // A guest that has hung up needs no last word.
        let _ = send(&mut speaker.writer, &last).await;
    }
}

/// The guest's role and what it said of itself, if it is let in.
async fn greet(
    reader: &mut Reader<OwnedReadHalf>,
    writer: &mut OwnedWriteHalf,
    peer: &Peer,
    house: &ServerState,
) -> Result<Option<(Role, Hello)>, Fault> {
    send(writer, &Banner::ours()).await?;
    if reader.next::<Banner>(HELLO_LIMIT).await?.protocol != VERSION {
        return Ok(None);
    }
    let hello: Hello = reader.next(HELLO_LIMIT).await?;
    let admission = admission(house.kind, house.owner, &house.layout.access, peer, &hello);
    let verdict = match admission {
        Admission::Successor => Verdict::HandingOver,
        Admission::Admitted(role) => {
            let definitions = hello.takes_definitions.then(|| Definitions::of(&house.layout));
            Verdict::Welcome { role, links: house.links.clone(), definitions }
        }
        Admission::Denied => Verdict::Denied(format!(
            "user {} has no access; list that user or a group under [access] in the holder's layout, and restart it",
            peer.account.user.name
        )),
    };
    let brief = house.kind == Kind::Command && house.opened.elapsed() < BRIEF;
    send(writer, &Greeting { kind: house.kind, brief, verdict }).await?;
    match admission {
        Admission::Admitted(role) => return Ok(Some((role, hello))),
        Admission::Successor => house.successor.notify_one(),
        Admission::Denied => {}
    }
    Ok(None)
}

/// A request is read only when there is room for its answer, which bounds what a guest can make the holder keep.
async fn listen(
    mut reader: Reader<OwnedReadHalf>,
    plant: Service,
    caller: Arc<Caller>,
    answers: mpsc::Sender<Vec<u8>>,
    hello: &Hello,
    house: &Arc<ServerState>,
) -> Option<Fault> {
    loop {
        let room = answers.clone().reserve_owned().await.ok()?;
        let request: Request = match reader.next(REQUEST_LIMIT).await {
            Ok(request) => request,
            Err(fault) => return Some(fault),
        };
        if !hello.takes_definitions
            && let Err(refusal) = definition::check_old_guest(&house.layout, &request.command)
        {
            room.send(answer(request.id, Err(refusal)).ok()?);
            continue;
        }
        let (id, repeatable, house) = (request.id, roles::is_repeatable(&request.command), Arc::clone(house));
        let obeying = begun(obey(plant.clone(), Arc::clone(&caller), request));
        tokio::spawn(async move {
            let result = tokio::select! {
                result = obeying => result,
                () = house.left(), if repeatable => return,
            };
            // A whole plant's settings take long enough to delay a scan.
            if let Ok(Ok(frame)) = tokio::task::spawn_blocking(move || answer(id, result)).await {
                room.send(frame);
            }
        });
    }
}

async fn obey(plant: Service, caller: Arc<Caller>, request: Request) -> Result<Response, Failure> {
    roles::check(&caller, &request.command)?;
    if is_overdue(request.sent) && !roles::is_repeatable(&request.command) {
        return Err(Failure::Refused("the holder was frozen, and got this too late to act on it".into()));
    }
    plant.acting_for(caller).call(request.command).await
}

fn answer(id: u64, result: Result<Response, Failure>) -> Result<Vec<u8>, Fault> {
    let encode = |result| frame::encode(&Notice::Answer { id, result: Box::new(result) }, NOTICE_LIMIT);
    encode(result).or_else(|why| encode(Err(Failure::Failed(format!("{why}; ask for less at a time")))))
}

async fn send(writer: &mut OwnedWriteHalf, message: &impl serde::Serialize) -> Result<(), Fault> {
    writer.write_all(&frame::encode(message, NOTICE_LIMIT)?).await.map_err(|_| Fault::Closed)
}

impl Speaker {
    /// Until no more answers can come. An answer follows an update, so that a write's effect shows before its report.
    async fn speak(&mut self, mut answered: mpsc::Receiver<Vec<u8>>, house: &ServerState) -> Result<(), Fault> {
        self.update(&[], house).await?;
        loop {
            let answer = tokio::select! {
                answer = answered.recv() => match answer {
                    Some(answer) => answer,
                    None => return self.update(&[], house).await,
                },
                Ok(()) = self.snapshots.changed() => {
                    sleep(GATHER).await;
                    Vec::new()
                }
                () = sleep(BEAT) => Vec::new(),
            };
            self.update(&answer, house).await?;
        }
    }

    /// Snapshots that come and go while this waits for the guest are skipped, not queued.
    async fn update(&mut self, answer: &[u8], house: &ServerState) -> Result<(), Fault> {
        let newest = {
            let mut encoded = house.encoded.lock().unwrap_or_else(PoisonError::into_inner);
            let snapshot = Arc::clone(&self.snapshots.borrow_and_update());
            encoded.follow(&snapshot)?;
            encoded.clone()
        };
        let mut bytes = newest.since(&self.sent);
        self.sent = newest;
        bytes.extend(frame::encode(&Notice::Updated { sent: chrono::Utc::now() }, NOTICE_LIMIT)?);
        bytes.extend_from_slice(answer);
        self.writer.write_all(&bytes).await.map_err(|_| Fault::Closed)
    }
}

//! Serves one client.
//!
//! A slow or frozen client holds up only its own connection.

use std::sync::{Arc, PoisonError};
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout};

use super::admission::{Admission, admission};
use super::definition::{self, Definitions};
use super::delta::Encoded;
use super::frame::{self, Fault, Reader};
use super::protocol::{
    Banner, GREETING_TIME, Greeting, HEARTBEAT, HELLO_LIMIT, Hello, IN_FLIGHT, Kind, NOTICE_LIMIT, Notice,
    REQUEST_LIMIT, Request, VERSION, Verdict, is_overdue,
};
use super::roles::{self, Peer};
use super::server_state::ServerState;
use crate::domain::{Caller, Failure, Response, Role, Snapshot};
use crate::platform::local_socket::{ReadHalf, Stream, WriteHalf};
use crate::service::Service;
use crate::service::in_order::begun;

/// A command that has held the links for longer is one that stays, like `watch`.
const BRIEF: Duration = Duration::from_secs(3);
/// Scans that end within this time of each other share an update.
const GATHER: Duration = Duration::from_millis(10);

struct UpdateSender {
    writer: WriteHalf,
    snapshots: watch::Receiver<Arc<Snapshot>>,
    sent: Encoded,
}

pub async fn run(stream: Stream, plant: Service, state: Arc<ServerState>) {
    let Ok(peer) = Peer::of(&stream).await else { return };
    let (reader, mut writer) = stream.into_split();
    let mut reader = Reader::new(reader);
    let greeted = tokio::select! {
        greeted = timeout(GREETING_TIME, greet(&mut reader, &mut writer, &peer, &state)) => greeted,
        () = state.left() => return,
    };
    let Ok(Ok(Some((role, hello)))) = greeted else { return };
    let caller = Arc::new(Caller { user: peer.account.user.name, role });
    let mut sender = UpdateSender { writer, snapshots: plant.snapshots(), sent: Encoded::default() };
    let (answers, answered) = mpsc::channel(IN_FLIGHT);
    let listening = async {
        tokio::select! {
            biased;
            () = state.left() => state.leaving.borrow().map(Notice::Goodbye),
            fault = listen(reader, plant, caller, answers, &hello, &state) => {
                fault.map(|why| Notice::Rejected(why.to_string()))
            }
        }
    };
    if let (Some(last), Ok(())) = tokio::join!(listening, sender.send_all(answered, &state)) {
        // A client that has hung up needs no last notice.
        let _ = send(&mut sender.writer, &last).await;
    }
    tracing::debug!(pid = peer.pid, "a client disconnected");
}

/// The client's role and what it said of itself, if it is let in.
async fn greet(
    reader: &mut Reader<ReadHalf>,
    writer: &mut WriteHalf,
    peer: &Peer,
    state: &ServerState,
) -> Result<Option<(Role, Hello)>, Fault> {
    send(writer, &Banner::ours()).await?;
    if reader.next::<Banner>(HELLO_LIMIT).await?.protocol != VERSION {
        return Ok(None);
    }
    let hello: Hello = reader.next(HELLO_LIMIT).await?;
    let admission = admission(state.kind, state.owner, &state.layout.access, peer, &hello);
    tracing::debug!(user = ?peer.account.user.name, pid = peer.pid, ?admission, "a client connected");
    let verdict = match admission {
        Admission::Successor => Verdict::HandingOver,
        Admission::Admitted(role) => {
            let definitions = hello.takes_definitions.then(|| Definitions::of(&state.layout));
            Verdict::Welcome { role, links: state.links.clone(), definitions }
        }
        Admission::Denied => Verdict::Denied(format!(
            "user {} has no access; list that user or a group under [access] in the server's layout, and restart it",
            peer.account.user.name
        )),
    };
    let brief = state.kind == Kind::Command && state.opened.elapsed() < BRIEF;
    send(writer, &Greeting { kind: state.kind, brief, verdict }).await?;
    match admission {
        Admission::Admitted(role) => return Ok(Some((role, hello))),
        Admission::Successor => state.successor.notify_one(),
        Admission::Denied => {}
    }
    Ok(None)
}

/// A request is read only when there is space for its answer, which bounds what a client can make the server keep.
async fn listen(
    mut reader: Reader<ReadHalf>,
    plant: Service,
    caller: Arc<Caller>,
    answers: mpsc::Sender<Vec<u8>>,
    hello: &Hello,
    state: &Arc<ServerState>,
) -> Option<Fault> {
    loop {
        let permit = answers.clone().reserve_owned().await.ok()?;
        let request: Request = match reader.next(REQUEST_LIMIT).await {
            Ok(request) => request,
            Err(fault) => return Some(fault),
        };
        if !hello.takes_definitions
            && let Err(refusal) = definition::check_old_client(&state.layout, &request.command)
        {
            permit.send(answer(request.id, Err(refusal)).ok()?);
            continue;
        }
        let (id, repeatable, state) = (request.id, roles::is_repeatable(&request.command), Arc::clone(state));
        let running = begun(execute(plant.clone(), Arc::clone(&caller), request));
        tokio::spawn(async move {
            let result = tokio::select! {
                result = running => result,
                () = state.left(), if repeatable => return,
            };
            // A whole plant's settings take long enough to delay a scan.
            if let Ok(Ok(frame)) = tokio::task::spawn_blocking(move || answer(id, result)).await {
                permit.send(frame);
            }
        });
    }
}

async fn execute(plant: Service, caller: Arc<Caller>, request: Request) -> Result<Response, Failure> {
    roles::check(&caller, &request.command)?;
    if is_overdue(request.sent) && !roles::is_repeatable(&request.command) {
        return Err(Failure::Refused("the server was frozen, and got this too late to act on it".into()));
    }
    plant.acting_for(caller).call(request.command).await
}

fn answer(id: u64, result: Result<Response, Failure>) -> Result<Vec<u8>, Fault> {
    let encode = |result| frame::encode(&Notice::Answer { id, result: Box::new(result) }, NOTICE_LIMIT);
    encode(result).or_else(|why| encode(Err(Failure::Failed(format!("{why}; ask for less at a time")))))
}

async fn send(writer: &mut WriteHalf, message: &impl serde::Serialize) -> Result<(), Fault> {
    writer.write_all(&frame::encode(message, NOTICE_LIMIT)?).await.map_err(|_| Fault::Closed)
}

impl UpdateSender {
    /// Until no more answers can come. An answer follows an update, so that a write's effect shows before its report.
    async fn send_all(&mut self, mut answered: mpsc::Receiver<Vec<u8>>, state: &ServerState) -> Result<(), Fault> {
        self.update(&[], state).await?;
        loop {
            let answer = tokio::select! {
                answer = answered.recv() => match answer {
                    Some(answer) => answer,
                    None => return self.update(&[], state).await,
                },
                Ok(()) = self.snapshots.changed() => {
                    sleep(GATHER).await;
                    Vec::new()
                }
                () = sleep(HEARTBEAT) => Vec::new(),
            };
            self.update(&answer, state).await?;
        }
    }

    /// Snapshots that come and go while this waits for the client are skipped, not queued.
    async fn update(&mut self, answer: &[u8], state: &ServerState) -> Result<(), Fault> {
        let newest = {
            let mut encoded = state.encoded.lock().unwrap_or_else(PoisonError::into_inner);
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

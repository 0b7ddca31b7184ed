//! What stands behind a front end's handle: it holds, attaches or searches in turn, for as long as it is wanted.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until};

use super::election;
use super::election::{Election, Obstacle, Seat};
use super::link_lock::Claims;
use super::listener::Host;
use super::protocol::{Kind, Leaving};
use super::snapshot_merger;
use super::snapshot_merger::{BRIDGE, RETRY, SnapshotMerger};
use super::{client, roles};
use crate::domain::{Caller, Command, Failure, Outcome, Response, Role, Snapshot};
use crate::layout::Layout;
use crate::service::in_force::InForce;
use crate::service::{Backend, Call, Service, Use};

/// How long the links are left to a service that restarts, or to a promised successor.
const RESERVED: Duration = Duration::from_secs(2);
/// A read-only process lets others go first, since nobody can write through it.
const DEFERENCE: Duration = Duration::from_millis(300);
/// How long a command waits for a new holder before it fails.
const PATIENCE: Duration = Duration::from_secs(8);
const MAX_WAITING: usize = 256;

pub type Start = Box<dyn Fn(Layout, Use) -> Service + Send + Sync>;

type Answer = Result<Response, Failure>;
type Answers = mpsc::UnboundedSender<(oneshot::Sender<Answer>, Answer)>;

struct Relay {
    layout: Arc<Layout>,
    /// What to hold the links with, so that no number changes its meaning when a service or a panel goes.
    inherited: Option<Arc<Layout>>,
    in_force: watch::Sender<InForce>,
    purpose: Use,
    /// Without it, this process never holds the links.
    start: Option<Start>,
    /// What the last holder granted, or else the layout. Taking over does not raise it.
    role: Role,
    inbox: Inbox,
    /// Plants that are closing while the front end goes on.
    handing_over: JoinSet<()>,
    stage: SnapshotMerger,
}

/// How a holder went.
pub struct Loss {
    pub reason: String,
    pub holder: Kind,
    /// `None` if it said no goodbye.
    pub leaving: Option<Leaving>,
}

/// The front end's commands, which wait here between holders.
pub struct Inbox {
    calls: mpsc::Receiver<Call>,
    waiting: VecDeque<Call>,
    /// A command cannot know that its holder is a new one, whose first scan it would have waited for.
    needs_scan: bool,
}

pub async fn start(layout: Arc<Layout>, purpose: Use, start: Option<Start>, seat: Seat) -> Service {
    let (service, Backend { snapshots, calls }) = Service::channel(snapshot_merger::blank(&layout));
    let mut shown = service.snapshots();
    let inbox = Inbox { calls, waiting: VecDeque::new(), needs_scan: false };
    let role = roles::own_role(&layout.access).await;
    let (handing_over, stage) = (JoinSet::new(), SnapshotMerger::new(snapshots));
    let (in_force, followed) = watch::channel(InForce::known(Arc::clone(&layout)));
    let mut relay = Relay { layout, inherited: None, in_force, purpose, start, role, inbox, handing_over, stage };
    tokio::spawn(async move {
        relay.run(seat).await;
        while relay.handing_over.join_next().await.is_some() {}
    });
    // If the plant ends before it shows anything, the first use of the handle says so.
    let _ = shown.changed().await;
    service.following(followed)
}

impl Relay {
    async fn run(&mut self, mut seat: Seat) -> Option<()> {
        loop {
            let loss = match seat {
                Seat::Holder(claims) => self.hold(claims).await?,
                Seat::Client(attachment) => {
                    self.role = attachment.role;
                    self.in_force.send_replace(attachment.lens.in_force());
                    if attachment.kind != Kind::Command {
                        self.inherited = attachment.lens.inheritance();
                    }
                    self.stage.begin(attachment.pid, self.purpose == Use::Command);
                    client::attend(*attachment, &self.layout.name, &mut self.inbox, &mut self.stage).await?
                }
            };
            self.inbox.needs_scan = self.purpose == Use::Command;
            seat = self.search(loss).await?;
        }
    }

    /// `None` once the front end or the plant has gone.
    async fn hold(&mut self, claims: Claims) -> Option<Loss> {
        let layout = Arc::clone(self.inherited.as_ref().unwrap_or(&self.layout));
        self.in_force.send_replace(InForce::known(Arc::clone(&layout)));
        let plant = self.start.as_ref()?(Layout::clone(&layout), self.purpose);
        let host = Host::open(claims, plant.clone(), &layout, self.purpose.into(), self.role);
        let mut snapshots = plant.snapshots();
        self.stage.begin(None, false);
        self.show(&mut snapshots);
        let (answers, mut answered) = mpsc::unbounded_channel();
        let leaving = loop {
            let ready = self.inbox.may_flow(&self.stage);
            tokio::select! {
                changed = snapshots.changed() => match changed {
                    Ok(()) => self.show(&mut snapshots),
                    Err(_) => break Leaving::Ending,
                },
                call = self.inbox.next(ready) => match call {
                    Some(call) => self.pass_down(call, &plant, answers.clone()),
                    None => break Leaving::Ending,
                },
                // What a command has done shows before its answer does.
                Some((reply, result)) = answered.recv() => {
                    if snapshots.has_changed().unwrap_or(false) {
                        self.show(&mut snapshots);
                    }
                    let _ = reply.send(result);
                }
                () = self.stage.settle() => {}
                () = host.succeeded() => break Leaving::HandingOver,
            }
        };
        tokio::spawn(async move {
            while let Some((reply, result)) = answered.recv().await {
                let _ = reply.send(result);
            }
        });
        let closing = host.close(plant, leaving);
        if leaving == Leaving::Ending {
            closing.await;
            return None;
        }
        self.handing_over.spawn(closing);
        let reason = "the links are being handed to another holder".into();
        Some(Loss { reason, holder: self.purpose.into(), leaving: Some(leaving) })
    }

    fn show(&mut self, snapshots: &mut watch::Receiver<Arc<Snapshot>>) {
        let snapshot = Snapshot::clone(&snapshots.borrow_and_update());
        self.stage.show(snapshot);
    }

    fn pass_down(&self, Call { caller, command, mut reply }: Call, plant: &Service, answers: Answers) {
        let caller = Caller { user: caller.user.clone(), role: caller.role.min(self.role) };
        if let Err(failure) = roles::check(&caller, &command) {
            let _ = reply.send(Err(failure));
            return;
        }
        let (plant, numbering) = (plant.acting_for(Arc::new(caller)), self.stage.numbering);
        tokio::spawn(async move {
            let repeatable = roles::is_repeatable(&command);
            tokio::select! {
                result = plant.call(numbering.ask(command)) => {
                    let _ = answers.send((reply, result.map(|response| numbering.answer(response))));
                }
                () = reply.closed(), if repeatable => {}
            }
        });
    }

    /// `None` once the front end has gone.
    async fn search(&mut self, loss: Loss) -> Option<Seat> {
        let handed = loss.leaving == Some(Leaving::HandingOver);
        let orderly = handed || (loss.leaving.is_some() && loss.holder == Kind::Command);
        self.stage.end(orderly);
        let since = Instant::now();
        let reserved = (handed || loss.holder == Kind::Service).then_some(RESERVED);
        let deference = self.layout.links.iter().any(|link| link.read_only).then_some(DEFERENCE);
        let wait: Duration = reserved.into_iter().chain(deference).sum();
        // In a service's place, a viewer or an operator would lock the engineers out of the plant.
        let may_hold = self.start.is_some() && (loss.holder != Kind::Service || self.role == Role::Engineer);
        let hold_from = may_hold.then_some(since + wait);
        let (explain, reason) = watch::channel(loss.reason);
        let mut finding = Box::pin(find(Arc::clone(&self.layout), self.purpose.into(), hold_from, explain));
        let mut next_word = if orderly { since + BRIDGE } else { since };
        let mut given_up = false;
        loop {
            tokio::select! {
                biased;
                () = sleep_until(next_word) => {
                    next_word = Instant::now() + RETRY;
                    given_up = self.purpose != Use::Command || since.elapsed() >= PATIENCE;
                    self.stage.show_lost(&reason.borrow(), given_up);
                }
                call = self.inbox.next(given_up) => turn_away(call?, &reason.borrow()),
                seat = &mut finding => return Some(seat),
            }
        }
    }
}

async fn find(layout: Arc<Layout>, kind: Kind, hold_from: Option<Instant>, explain: watch::Sender<String>) -> Seat {
    let mut meeting = Election::new(layout, kind, true).await;
    loop {
        match meeting.attempt(hold_from.is_some_and(|from| Instant::now() >= from)).await {
            Ok(seat) => return seat,
            Err(Obstacle::Vacant) if hold_from.is_none() => sleep(RETRY / 4).await,
            Err(Obstacle::Passing | Obstacle::Vacant) => election::pause().await,
            Err(Obstacle::Lasting(failure)) => {
                explain.send_replace(failure.to_string());
                sleep(RETRY).await;
            }
        }
    }
}

/// A write that never left this process is known not to have happened.
fn turn_away(call: Call, reason: &str) {
    let _ = call.reply.send(match &call.command {
        Command::Write(order) => Ok(Response::Report(order.edit.stopped(Outcome::Unreachable, reason))),
        _ => Err(Failure::Failed(reason.into())),
    });
}

impl Inbox {
    pub fn may_flow(&self, stage: &SnapshotMerger) -> bool {
        !self.needs_scan || stage.is_scanned()
    }

    /// `None` once the front end has gone, which is noticed even while not `ready` for a command.
    pub async fn next(&mut self, ready: bool) -> Option<Call> {
        loop {
            if let Some(call) = self.waiting.pop_front_if(|_| ready) {
                return Some(call);
            }
            if self.waiting.len() >= MAX_WAITING {
                std::future::pending::<()>().await;
            }
            let call = self.calls.recv().await?;
            self.waiting.push_back(call);
        }
    }

    pub fn put_back(&mut self, call: Call) {
        self.waiting.push_front(call);
    }
}

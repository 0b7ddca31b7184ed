//! Joins the snapshots of successive servers into one unbroken series for the front end.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

use crate::domain::{Command, LinkSnapshot, Response, Sharing, Snapshot};
use crate::layout::Layout;
use crate::service::snapshot_publisher::unscanned;

/// How long a command waits for a scan that starts after it did, before it takes the server's last one.
const NEXT_SCAN: Duration = Duration::from_secs(3);
/// How long the last values stay up during an orderly change of server.
pub const HANDOVER_TIME: Duration = Duration::from_secs(1);
pub const RETRY: Duration = Duration::from_secs(1);

pub struct SnapshotMerger {
    publish: watch::Sender<Arc<Snapshot>>,
    counters: Vec<Counter>,
    /// From the present server.
    latest: Option<Snapshot>,
    /// When a command attached, while it waits for a scan of its own.
    attached: Option<Instant>,
    handover_until: Option<Instant>,
    pub numbering: Numbering,
    server_pid: Option<i32>,
}

/// One link's rounds, counted on across servers.
#[derive(Default)]
struct Counter {
    rounds: u64,
    /// The present server's count.
    seen: Option<u64>,
    source: Arc<LinkSnapshot>,
    shown: Arc<LinkSnapshot>,
}

/// What is added to the present server's event numbers, so that they follow those of earlier servers.
#[derive(Clone, Copy, Default)]
pub struct Numbering(u64);

/// A plant of which nothing is known yet.
pub fn blank(layout: &Layout) -> Snapshot {
    let links = layout.links.iter().map(|link| LinkSnapshot {
        name: link.name.clone(),
        address: link.settings.address.to_string(),
        read_only: link.read_only,
        ..LinkSnapshot::default()
    });
    Snapshot { name: layout.name.clone(), links: links.map(Arc::new).collect(), ..Snapshot::default() }
}

impl SnapshotMerger {
    pub fn new(publish: watch::Sender<Arc<Snapshot>>) -> Self {
        let counters = publish.borrow().links.iter().map(|_| Counter::default()).collect();
        let numbering = Numbering::default();
        Self { publish, counters, latest: None, attached: None, handover_until: None, numbering, server_pid: None }
    }

    /// Snapshots come from another server from now on. It has no pid if it is this process.
    pub fn begin(&mut self, server_pid: Option<i32>, wants_own_scan: bool) {
        if server_pid.is_none() || server_pid != self.server_pid {
            let newest = self.publish.borrow().newest_event.as_ref().map_or(0, |event| event.number);
            self.numbering = Numbering(newest.max(self.numbering.0));
        }
        self.server_pid = server_pid;
        self.attached = wants_own_scan.then(Instant::now);
        self.counters.iter_mut().for_each(|counter| counter.seen = None);
    }

    /// The server has gone. If that was in good order, the next one gets a moment to carry on unnoticed.
    pub fn end(&mut self, orderly: bool) {
        self.latest = None;
        self.handover_until = orderly.then(|| self.handover_until.unwrap_or(Instant::now() + HANDOVER_TIME));
    }

    /// Whether the present server has tried every link.
    pub fn is_scanned(&self) -> bool {
        self.latest.as_ref().is_some_and(|latest| latest.links.iter().all(|link| link.rounds > 0))
    }

    pub fn show(&mut self, snapshot: Snapshot) {
        self.latest = Some(snapshot);
        self.refresh();
    }

    /// Ends when time alone has changed what is shown.
    pub async fn settle(&mut self) {
        let due = [self.handover_until, self.attached.map(|since| since + NEXT_SCAN)].into_iter().flatten().min();
        match due.filter(|_| self.latest.is_some()) {
            Some(due) => sleep_until(due).await,
            None => std::future::pending().await,
        }
        self.refresh();
    }

    fn refresh(&mut self) {
        let now = Instant::now();
        self.attached.take_if(|since| now >= *since + NEXT_SCAN);
        let scanned = self.is_scanned();
        self.handover_until.take_if(|until| scanned || now >= *until);
        let Some(mut snapshot) = self.latest.clone() else { return };
        let waited = self.attached.map(|since| now - since);
        for (link, counter) in snapshot.links.iter_mut().zip(&mut self.counters) {
            *link = counter.follow(link, waited);
        }
        if let Some(event) = &mut snapshot.newest_event {
            event.number = event.number.saturating_add(self.numbering.0);
        }
        if self.handover_until.is_none() {
            self.publish.send_replace(Arc::new(snapshot));
        }
    }

    /// Counts as a failed round, though as a link's first only once `given_up`: a `read` would end on it.
    pub fn show_lost(&mut self, reason: &str, given_up: bool) {
        self.handover_until = None;
        let mut snapshot = Snapshot::clone(&self.publish.borrow());
        for (link, counter) in snapshot.links.iter_mut().zip(&mut self.counters) {
            counter.rounds = counter.rounds.saturating_add((given_up || link.rounds > 0).into());
            let rounds = if given_up || link.rounds > 0 { counter.rounds } else { 0 };
            *link = Arc::new(LinkSnapshot { rounds, ..unscanned(link, reason, RETRY) });
        }
        snapshot.sharing = Sharing::Lost { reason: reason.into() };
        self.publish.send_replace(Arc::new(snapshot));
    }
}

impl Counter {
    /// `waited` is how long a command has been waiting for a scan of its own.
    fn follow(&mut self, link: &Arc<LinkSnapshot>, waited: Option<Duration>) -> Arc<LinkSnapshot> {
        let before = self.seen.replace(link.rounds);
        let new = before.map_or(link.rounds.min(1), |before| link.rounds.saturating_sub(before));
        self.rounds = match (self.rounds, waited) {
            (0, Some(waited)) => (new > 0 && before.is_some_and(|n| n == 0 || waited >= link.scan_time)).into(),
            (0, None) => new.max(link.rounds.min(1)),
            (rounds, _) => rounds.saturating_add(new),
        };
        if link.rounds == self.rounds {
            return Arc::clone(link);
        }
        if !Arc::ptr_eq(link, &self.source) || self.shown.rounds != self.rounds {
            self.source = Arc::clone(link);
            self.shown = Arc::new(LinkSnapshot { rounds: self.rounds, ..(**link).clone() });
        }
        Arc::clone(&self.shown)
    }
}

impl Numbering {
    pub fn ask(self, command: Command) -> Command {
        match command {
            Command::Events { after } => Command::Events { after: after.saturating_sub(self.0) },
            other => other,
        }
    }

    pub fn answer(self, mut response: Response) -> Response {
        if let Response::Events(events) = &mut response {
            for event in events {
                event.number = event.number.saturating_add(self.0);
            }
        }
        response
    }
}

//! A run of requests to one unit: retries, and what a refusal means.

use std::collections::BTreeSet;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::store::Mark;
use super::unit::{Health, Unit};
use super::wire::Turn;
use super::{Engine, Read, driver, recognise};
use crate::domain::link::{Cause, LinkError, Quirk, Reason, Refusal, Reply, Request};

/// How long a scan gives way to people before it takes every other turn.
const PATIENCE: Duration = Duration::from_secs(1);
/// A read can reveal a change that calls for another. Presence, scaling and values are three rounds.
const MOST_ROUNDS: usize = 8;

/// Why a unit gave nothing usable.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Trouble {
    #[error(transparent)]
    Link(#[from] LinkError),
    /// It answers, but not as the instrument that the layout names.
    #[error("{0}")]
    WrongDevice(Reason),
}

impl Trouble {
    pub fn cause(&self) -> Cause {
        match self {
            Self::Link(error) => error.cause(),
            Self::WrongDevice(reason) => reason.cause,
        }
    }
}

pub struct Session<'a> {
    pub engine: &'a Engine,
    index: usize,
    held: Option<Turn<'a>>,
    patience: Instant,
    /// How often a read is sent before the unit counts as silent.
    pub tries: u8,
    /// The unit is probably dead, so it gets one try until it has answered.
    pub probing: bool,
    /// What was wrong with the last reply.
    quirk: Option<Quirk>,
}

impl<'a> Session<'a> {
    /// Each request waits its turn.
    pub fn new(engine: &'a Engine, index: usize) -> Self {
        let tries = engine.layout.settings.tries();
        Self { engine, index, held: None, patience: Instant::now() + PATIENCE, tries, probing: false, quirk: None }
    }

    /// The next unit of the same scan.
    pub fn next(&self, index: usize) -> Self {
        Self { patience: self.patience, ..Self::new(self.engine, index) }
    }

    /// Takes the wire ahead of all polls, and keeps it until [`Self::release`].
    pub async fn seize(&mut self) {
        self.held = Some(self.engine.wire.seize().await);
    }

    pub fn release(&mut self) {
        self.held = None;
        self.patience = Instant::now() + PATIENCE;
    }

    pub fn unit<T>(&self, action: impl FnOnce(&mut Unit) -> T) -> T {
        action(&mut self.engine.state().units[self.index])
    }

    /// One try, which never sends a write twice. `then` sees the outcome before the wire goes to anyone else.
    pub async fn call(
        &mut self,
        request: Request,
        then: impl FnOnce(&mut Unit, &Result<Reply, LinkError>),
    ) -> Result<Reply, LinkError> {
        let (engine, index) = (self.engine, self.index);
        if engine.layout.read_only && matches!(request, Request::Write { .. }) {
            return Err(LinkError::NotSent("the link is read-only".into()));
        }
        let mut shared = None;
        let turn = match &mut self.held {
            Some(held) => held,
            None => shared.insert(engine.wire.share(self.patience).await),
        };
        let id = engine.layout.units[index];
        let outcome = if matches!(request, Request::Write { .. }) {
            match recognise::unit(engine, index, turn).await {
                Ok(()) => turn.call(id, request).await,
                Err(error) => Err(LinkError::NotSent(error.to_string().into())),
            }
        } else {
            match turn.call(id, request).await {
                answer @ (Ok(_) | Err(LinkError::Refused(_))) => recognise::unit(engine, index, turn).await.and(answer),
                failure => failure,
            }
        };
        self.quirk = turn.quirk();
        then(&mut engine.state().units[index], &outcome);
        outcome
    }

    /// Reads without interpreting.
    pub async fn peek(&mut self, read: Read) -> Result<Vec<u16>, LinkError> {
        match self.read_with(read, |_, _| {}).await {
            Err(_) if self.gave_one_of(read) => {
                let mut words = Vec::new();
                for address in read.addresses() {
                    words.extend(self.read_with(Read::one(address), |_, _| {}).await?);
                }
                Ok(words)
            }
            outcome => outcome,
        }
    }

    /// Reads into the unit's store. Returns false if the instrument does not have these addresses.
    pub async fn read(&mut self, read: Read) -> Result<bool, LinkError> {
        let outcome = self.read_whole(read).await;
        if outcome.is_ok() || !self.gave_one_of(read) {
            return outcome;
        }
        let addresses: BTreeSet<u16> = self.unit(|unit| {
            unit.planner.read_singly();
            unit.unsettle_plans();
            unit.map.within(read).map(|register| register.address).collect()
        });
        let mut has_all = true;
        for address in addresses {
            has_all &= self.read_whole(Read::one(address)).await?;
        }
        Ok(has_all)
    }

    async fn read_whole(&mut self, read: Read) -> Result<bool, LinkError> {
        let absorb = |unit: &mut Unit, outcome: &Result<Reply, LinkError>| match outcome {
            Ok(Reply::Registers(words)) => unit.absorb(read, Some(words)),
            Err(error @ LinkError::Refused(refusal)) if lacks_address(error) => driver::refused(unit, read, *refusal),
            _ => {}
        };
        match self.read_with(read, absorb).await {
            Err(error) if lacks_address(&error) => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }

    fn gave_one_of(&self, read: Read) -> bool {
        read.count > 1 && self.quirk == Some(Quirk::OneRegister)
    }

    /// Reads what is not yet as new as `since`, until all of it is.
    pub async fn fetch(&mut self, wanted: &BTreeSet<u16>, since: Mark) -> Result<(), LinkError> {
        let lacking = |unit: &mut Unit| {
            let is_old = |address: &u16| unit.map.within(Read::one(*address)).any(|at| !unit.store[at].is_since(since));
            unit.planner.plan(&wanted.iter().copied().filter(is_old).collect())
        };
        self.until_none(lacking).await.map(drop)
    }

    pub async fn fetch_now(&mut self, wanted: &BTreeSet<u16>) -> Result<(), LinkError> {
        let since = self.unit(|unit| unit.store.mark());
        self.fetch(wanted, since).await
    }

    /// Reads whatever the zones lack in order to be shown. Returns whether there was anything.
    pub async fn settle(&mut self) -> Result<bool, LinkError> {
        self.until_none(Unit::lacking).await
    }

    async fn until_none(&mut self, lacking: impl Fn(&mut Unit) -> Vec<Read>) -> Result<bool, LinkError> {
        let (mut rounds, mut any) = (0, false);
        'rounds: while rounds < MOST_ROUNDS {
            let reads = self.unit(&lacking);
            if reads.is_empty() {
                break;
            }
            any = true;
            for read in reads {
                // A refusal narrows the plan or settles its addresses, so it cannot recur for ever.
                if !self.read(read).await? {
                    continue 'rounds;
                }
            }
            rounds += 1;
        }
        Ok(any)
    }

    async fn read_with(
        &mut self,
        read: Read,
        then: impl Fn(&mut Unit, &Result<Reply, LinkError>),
    ) -> Result<Vec<u16>, LinkError> {
        let mut tries = 1..if self.probing { 1 } else { self.tries };
        loop {
            let outcome = self.call(read.into(), &then).await;
            self.probing &= outcome.is_err();
            let error = match outcome {
                Ok(Reply::Registers(words)) => return Ok(words),
                Ok(_) => LinkError::BadFrame("it holds no registers".into()),
                Err(error) => error,
            };
            let lasts = match error {
                LinkError::Refused(refusal) => !refusal.may_pass(),
                LinkError::Closed(_) => true,
                LinkError::Timeout | LinkError::BadFrame(_) | LinkError::NotSent(_) => false,
            };
            if lasts || tries.next().is_none() {
                return Err(error);
            }
            match error {
                LinkError::Timeout if self.unit(overdue) => self.engine.publish(),
                // Asked again at once, it would still be busy.
                LinkError::Refused(Refusal::Busy | Refusal::ACKNOWLEDGE) => {
                    sleep(self.engine.layout.settings.timeout / 4).await;
                }
                _ => {}
            }
        }
    }
}

/// Returns whether that is news.
fn overdue(unit: &mut Unit) -> bool {
    if unit.health == Health::Answering {
        unit.health = Health::Overdue;
    }
    unit.mark_stale()
}

pub fn lacks_address(error: &LinkError) -> bool {
    matches!(error, LinkError::Refused(Refusal::Address | Refusal::Value | Refusal::Function))
}

//! Carries out a plan: saves the old values, writes zone beside zone, and reads again what the writes disturbed.

use std::collections::{HashSet, VecDeque};
use std::sync::{Mutex, PoisonError};

use futures_util::{StreamExt, stream};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

use super::job::{Goal, Role};
use super::record::Record;
use super::{
    Approved, Attempt, Cause, Done, Job, Plan, Problem, Progress, Slot, Step, blocking, gathered, undo, wording,
};
use crate::domain::{Failure, Freshness, Keys, Outcome, Query, Report};
use crate::layout::Layout;
use crate::profile::CONTROL_AREA;
use crate::service::Service;

/// Passes over the instruments. One is enough where they reset as their profiles say.
const ROUNDS: usize = 5;
/// Writes go ahead of polls, so more at once would hold up the scan and its alarms.
const LANES_AT_ONCE: usize = 8;

/// Stops a run after the writes that are under way.
#[derive(Clone, Debug, Default)]
pub struct Cancel(watch::Sender<bool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.send_replace(true);
    }

    pub fn is_cancelled(&self) -> bool {
        *self.0.borrow()
    }

    /// Cuts short what writes no setting: reading again can take a minute.
    async fn unless_cancelled<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut state = self.0.subscribe();
        let cancelled = async { state.wait_for(|&is_cancelled| is_cancelled).await.is_ok() };
        tokio::select! {
            result = work => Some(result),
            _ = cancelled => None,
        }
    }
}

impl Approved<'_> {
    /// An error means that nothing was written.
    pub async fn run(
        self,
        service: &Service,
        layout: &Layout,
        cancel: &Cancel,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Done, Failure> {
        let plan = self.plan();
        let mut done = Done { problems: plan.problems.clone(), ..Done::default() };
        let Some((job, survey)) = plan.basis.as_deref().filter(|_| !plan.steps.is_empty()) else { return Ok(done) };
        let unsaved = |why| Failure::Refused(format!("the old values could not be saved ({why})"));
        let record = Record::open(layout, job, survey, plan).await.map_err(unsaved)?;
        let runner = Runner { service, layout, record: &record, cancel, progress, counts: Mutex::default() };
        runner.tell(Progress::Saved(done.saved.insert(record.old_values.clone()).clone())).await;
        let mut steps = plan.steps.clone();
        for round in 1..=ROUNDS {
            let refused = runner.pass(steps, &mut done).await;
            let is_sure = plan.disturbed.is_empty() && refused.is_empty();
            if is_sure || cancel.is_cancelled() || !done.failed.is_empty() {
                done.failed.extend(refused);
                done.cancelled = cancel.is_cancelled() && !is_sure;
                break;
            }
            runner.tell(Progress::Verifying).await;
            let Some(rest) = cancel.unless_cancelled(plan.verify(service, layout, job, &mut done)).await else {
                done.failed.extend(refused);
                done.cancelled = true;
                break;
            };
            steps = rest;
            if steps.is_empty() || round == ROUNDS || cancel.is_cancelled() {
                done.failed.extend(refused.into_iter().filter(|_| !done.remaining.is_empty()));
                break;
            }
        }
        done.cancelled |= cancel.is_cancelled() && !done.remaining.is_empty();
        done.report = record.add(wording::result(&done, layout)).await.then_some(record.report);
        // An unfinished job may need the file that it was restoring, and the undo file of its first try.
        if done.is_complete() {
            let layout = layout.clone();
            let _ = blocking(move || undo::prune(&layout, &record.old_values)).await;
        }
        Ok(done)
    }
}

impl Plan {
    /// Reads again, notes what still differs, and returns the steps for it that the person has agreed to.
    async fn verify(&self, service: &Service, layout: &Layout, job: &Job, done: &mut Done) -> Vec<Step> {
        let survey = match Self::survey(service, layout, job).await {
            Ok(survey) => survey,
            Err(why) => {
                let (zone, why) = (layout.name.clone(), format!("it could not be read again: {why}"));
                done.problems.push(Problem { zone, slot: None, cause: Cause::Unread, why });
                return Vec::new();
            }
        };
        let mut open: HashSet<(String, Slot)> = self.disturbed.clone();
        let planned = |step: &&Step| self.steps.iter().any(|own| own.zone == step.zone && own.goal == step.goal);
        let confirmed =
            |step: &Step| done.written.iter().any(|own| own.step.zone == step.zone && own.step.goal == step.goal);
        let untried = done.remaining.iter().filter(planned).filter(|step| !confirmed(step));
        open.extend(untried.map(|step| (step.zone.clone(), step.goal.clone())));
        let is_open =
            |goal: &&Goal| goal.role == Role::Recorded || open.contains(&(goal.id.clone(), goal.slot.clone()));
        let judged: Vec<&Goal> = job.goals.iter().filter(|goal| goal.role != Role::Kept || is_open(goal)).collect();
        let rest = Self::make(&judged, &survey, layout);
        done.remaining = rest.changes().cloned().collect();
        done.problems = rest.problems;
        // What somebody else has changed meanwhile is reported, and not overwritten.
        let mut steps = rest.steps;
        let strange = |step: &&Step| !open.contains(&(step.zone.clone(), step.goal.clone()));
        let halted: HashSet<String> = steps.iter().filter(strange).map(|step| step.lane.clone()).collect();
        steps.retain(|step| !halted.contains(&step.lane));
        steps
    }
}

struct Runner<'a> {
    service: &'a Service,
    layout: &'a Layout,
    record: &'a Record,
    cancel: &'a Cancel,
    progress: &'a (dyn Fn(Progress) + Sync),
    /// Steps ended, and steps in all.
    counts: Mutex<(usize, usize)>,
}

#[derive(Default)]
struct Lane {
    steps: VecDeque<Step>,
    attempts: Vec<Attempt>,
    settled_at: Option<Instant>,
    halted: bool,
}

impl Runner<'_> {
    /// Returns the steps that the engine's checks refused: after a reset, a new plan may find a way for them.
    async fn pass(&self, steps: Vec<Step>, done: &mut Done) -> Vec<Attempt> {
        self.count(|(ended, total)| *total = *ended + steps.len());
        let lanes = gathered(steps.into_iter().map(|step| (step.lane.clone(), step))).into_values();
        let mut lanes: Vec<Lane> = lanes.map(|steps| Lane { steps: steps.into(), ..Lane::default() }).collect();
        while let Some(area) = lanes.iter().filter_map(|lane| Some(self.next(lane)?.order.edit.area)).min() {
            if area.is_some() {
                self.select(&lanes, area).await;
            }
            let work: Vec<_> = lanes.iter_mut().map(|lane| self.work(lane, area)).collect();
            stream::iter(work).for_each_concurrent(LANES_AT_ONCE, |lane| lane).await;
        }
        if let Some(latest) =
            lanes.iter().filter_map(|lane| lane.settled_at).max().filter(|_| !self.cancel.is_cancelled())
        {
            sleep_until(latest).await;
        }
        let mut refused = Vec::new();
        done.remaining.clear();
        for lane in lanes {
            for attempt in lane.attempts {
                match attempt.report.outcome {
                    Outcome::Unchanged => {}
                    Outcome::Confirmed => done.written.push(attempt),
                    Outcome::Refused => {
                        done.remaining.push(attempt.step.clone());
                        refused.push(attempt);
                    }
                    _ => done.failed.push(attempt),
                }
            }
            done.remaining.extend(lane.steps);
        }
        refused
    }

    fn next<'l>(&self, lane: &'l Lane) -> Option<&'l Step> {
        lane.steps.front().filter(|_| !lane.halted && !self.cancel.is_cancelled())
    }

    /// Reading an area selects it in all these zones at once, where each write would wait for its own.
    async fn select(&self, lanes: &[Lane], area: Option<u8>) {
        let edits = lanes.iter().filter_map(|lane| self.next(lane)).map(|step| &step.order.edit);
        let zones = edits.filter(|edit| edit.area == area).map(|edit| edit.zone.clone()).collect();
        // If it fails, so will the writes, and they say why.
        drop(self.service.settings(Query { zones, keys: Keys::of(&[]), freshness: Freshness::Fresh, area }).await);
    }

    async fn work(&self, lane: &mut Lane, area: Option<u8>) {
        while let Some(step) = self.next(lane).filter(|step| step.order.edit.area == area).cloned() {
            if let Some(settled) = lane.settled_at.take_if(|_| !step.sweeps) {
                sleep_until(settled).await;
                continue;
            }
            lane.steps.pop_front();
            let report = self.write(&step).await;
            match report.outcome {
                Outcome::Unchanged => {}
                Outcome::Confirmed => {
                    lane.settled_at = lane.settled_at.max(step.settle.map(|time| Instant::now() + time));
                }
                Outcome::Rejected | Outcome::NotApplied | Outcome::Refused => lane.halted = step.leads,
                Outcome::Changed | Outcome::Unreachable | Outcome::Unknown => lane.halted = true,
            }
            let attempt = Attempt { step, report };
            let (number, total) = self.count(|(ended, _)| *ended += 1);
            self.tell(Progress::Stepped { number, total, attempt: Box::new(attempt.clone()) }).await;
            lane.attempts.push(attempt);
        }
    }

    /// The registers of the area in control are another area's once the instrument has moved on to that.
    async fn write(&self, step: &Step) -> Report {
        let edit = &step.order.edit;
        if let Some(area) = step.control_area {
            let answer = self.service.settings(Query::new(&edit.zone, Keys::of(&[CONTROL_AREA]), Freshness::Fresh));
            match answer.await.ok().and_then(|mut zones| zones.pop()?.settings.ok()?.pop()?.value?.integer()) {
                Some(now) if now == i64::from(area) => {}
                Some(now) => return edit.stopped(Outcome::Changed, &format!("memory area {now} has taken control")),
                None => return edit.stopped(Outcome::Unreachable, "the memory area in control could not be read"),
            }
        }
        self.service.write(step.order.clone()).await
    }

    async fn tell(&self, progress: Progress) {
        if let Some(line) = wording::progress(&progress, self.layout) {
            self.record.add(vec![line]).await;
        }
        (self.progress)(progress);
    }

    fn count(&self, change: impl FnOnce(&mut (usize, usize))) -> (usize, usize) {
        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut counts);
        *counts
    }
}

//! The layer's task: snapshots up, commands down, and a task of its own for each test.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::run::Run;
use super::state;
use super::state::{Bench, Wish};
use super::{autotune, journal, restore, survey};
use crate::domain;
use crate::domain::tune::{Command, Phase, Preview, Response};
use crate::domain::{Caller, Failure, Snapshot};
use crate::layout::Layout;
use crate::service::crash::keep_running;
use crate::service::records::Clock;
use crate::service::{Call, Service};

/// The longest that closing waits for zones to be restored.
const LAST_RESTORES: Duration = Duration::from_secs(20);

pub fn start(below: Service, layout: Layout, clock: Clock) -> Service {
    let (service, backend) = Service::channel(Snapshot::default());
    let bench = Arc::new(Bench::new(below, layout, backend.snapshots, clock));
    bench.publish();
    tokio::spawn(async move {
        serve(&bench, backend.calls).await;
        if let Some(Bench { below, snapshots, .. }) = Arc::into_inner(bench) {
            below.close().await;
            drop(snapshots);
        }
    });
    service
}

async fn serve(bench: &Arc<Bench>, mut calls: mpsc::Receiver<Call>) {
    let (mut jobs, mut tests, mut watcher) = (JoinSet::new(), JoinSet::new(), JoinSet::new());
    restore::recover(bench, &mut tests);
    let shared = Arc::clone(bench);
    watcher.spawn(async move {
        let (plant, rules) = (shared.below.downgrade(), &shared.layout.alarms);
        keep_running(&plant, "Autotune watch", rules, || autotune::watch(Arc::clone(&shared))).await;
    });
    let mut scans = bench.below.snapshots();
    loop {
        tokio::select! {
            call = calls.recv() => match call {
                Some(Call { caller, command: domain::Command::Tune(command), reply }) => {
                    let bench = Arc::clone(bench);
                    jobs.spawn(async move {
                        let (answer, run) = match answer(&bench, caller, command).await {
                            Ok((response, run)) => (Ok(domain::Response::Tune(response)), run),
                            Err(failure) => (Err(failure), None),
                        };
                        let _ = reply.send(answer);
                        run
                    });
                }
                Some(call) => pass_down(bench, call, &mut jobs).await,
                None => break,
            },
            Some(job) = jobs.join_next() => {
                if let Ok(Some(run)) = job {
                    tests.spawn(run.run());
                }
            }
            Some(_) = tests.join_next() => {}
            changed = scans.changed() => if changed.is_ok() { bench.publish() } else { break },
        }
    }
    bench.close_all();
    watcher.shutdown().await;
    // What is still not restored then stays in the journal.
    let _ = timeout(LAST_RESTORES, async { while tests.join_next().await.is_some() {} }).await;
    tests.shutdown().await;
    while jobs.join_next().await.is_some() {}
}

/// Calls go down in the order in which they came, and whoever has an answer finds its effect in the snapshot.
async fn pass_down(bench: &Arc<Bench>, Call { caller, command, mut reply }: Call, jobs: &mut JoinSet<Option<Run>>) {
    let (own_reply, answer) = oneshot::channel();
    bench.below.forward(Call { caller: Arc::clone(&caller), command, reply: own_reply }).await;
    let bench = Arc::clone(bench);
    jobs.spawn(async move {
        let answer = tokio::select! {
            answer = answer => answer.ok()?,
            () = reply.closed() => return None,
        };
        if let Ok(domain::Response::Report(report)) = &answer {
            autotune::written(&bench, report, &caller.user);
        }
        bench.publish();
        let _ = reply.send(answer);
        None
    });
}

/// With the test to run, if the command starts one.
async fn answer(
    bench: &Arc<Bench>,
    caller: Arc<Caller>,
    mut command: Command,
) -> Result<(Response, Option<Run>), Failure> {
    let zone = bench.layout.zone_id(command.zone_mut()).map_err(Failure::Refused)?;
    command.zone_mut().clone_from(&zone);
    let (status, starts) = (bench.status(), matches!(command, Command::Start(_)));
    let phase = status.test(&zone).map(|test| &test.phase);
    let wish = match (command, phase) {
        (Command::Check(plan) | Command::Start(plan), _) => {
            state::vacant(&status, &zone)?;
            let found = survey::survey(bench, &plan, None).await.map_err(Failure::Refused)?;
            journal::probe(&bench.layout).await.map_err(Failure::Refused)?;
            let preview = Preview { change: found.change, warnings: survey::warnings(bench, &plan) };
            let run = starts.then(|| Run::admit(bench, caller, plan, found.change)).transpose()?;
            return Ok((Response::Preview(preview), run));
        }
        (Command::Recording { .. }, _) => return Ok((Response::Recording(bench.recording(&zone)), None)),
        (Command::Cancel { .. }, Some(Phase::Waiting(_) | Phase::Stepping | Phase::Recording)) => {
            Wish::Cancel(caller.user.clone())
        }
        (Command::Cancel { .. }, _) => return Err(Failure::Refused(format!("no step test is running on {zone}"))),
        (Command::Dismiss { .. }, Some(Phase::Stranded(_))) => Wish::Dismiss,
        (Command::Dismiss { .. }, _) => {
            return Err(Failure::Refused(format!("no step test has left {zone} in manual")));
        }
    };
    bench.wish(&zone, wish);
    Ok((Response::Done, None))
}

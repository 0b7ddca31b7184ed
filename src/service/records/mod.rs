//! The control room around the engine: alarms, history and the audit trail.
//!
//! `desk` holds the alarms and sees every scan. `layer` is the task that takes the samples and hands out commands:
//! writes to `audit`, the room's own to `answer`, and the rest straight to the engine.

pub mod alarm_manager;
mod answer;
mod ask;
mod audit;
mod layer;

use std::sync::Arc;

use super::local::{self, Observer};
use super::{Call, Service, Use};
use crate::domain::{Command, Failure, Response, Snapshot, Time, records};
use crate::history::Records;
use crate::layout::Layout;
use crate::protocol::Connect;
use alarm_manager::AlarmManager;

/// The wall clock.
pub type Clock = Arc<dyn Fn() -> Time + Send + Sync>;

/// Starts the engine with the records kept around it. Trouble with the disk becomes an alarm.
pub fn start(layout: Layout, purpose: Use, mut observers: Vec<Arc<dyn Observer>>) -> Service {
    crate::platform::signals::survive_file_size_limit();
    let desk = AlarmManager::open(layout.clone(), purpose, Arc::new(chrono::Utc::now), observers.clone());
    observers.insert(0, desk.clone());
    layer::start(desk, local::start(layout, observers))
}

/// The same over [`local::start_over`], and by a clock that a test can set.
pub fn start_over(layout: Layout, purpose: Use, links: Vec<Box<dyn Connect>>, clock: Clock) -> Service {
    let desk = AlarmManager::open(layout.clone(), purpose, clock, Vec::new());
    layer::start(desk.clone(), local::start_over(layout, links, vec![desk]))
}

/// The stored records alone, for when nobody holds the links. It connects to nothing and changes nothing.
pub fn stored(layout: Layout) -> Service {
    let (service, mut backend) = Service::channel(Snapshot { name: layout.name.clone(), ..Snapshot::default() });
    let records = Arc::new(Records::stored(Arc::new(layout)));
    tokio::spawn(async move {
        while let Some(Call { command, reply, .. }) = backend.calls.recv().await {
            let _ = reply.send(match command {
                Command::Records(records::Command::Look(lookup)) => {
                    let records = Arc::clone(&records);
                    blocking(move || records.look(&lookup)).await.flatten().map(Response::Records)
                }
                _ => Err(Failure::Refused("only the stored records are open".into())),
            });
        }
        drop(backend);
    });
    service
}

/// Runs what waits for the disk. A paused clock stands still meanwhile, as the disk knows only real time.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Failure> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Failure::Failed(format!("the records failed: {error}")))
}

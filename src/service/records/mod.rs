//! Adds alarms, history and the audit trail around the engine.
//!
//! `state` sees every scan and event. `layer` is the task that takes the samples and hands out commands: writes to
//! `writes`, commands about alarms and records to `answer`, and the rest straight to the engine.

mod answer;
mod ask;
mod layer;
mod state;
mod writes;

use std::sync::Arc;

use super::{Call, Observer, Service, Use, local};
use crate::domain::{Clock, Command, Failure, Response, Snapshot, records};
use crate::history::Records;
use crate::layout::Layout;
use crate::protocol::Connect;
use state::State;

/// Starts the engine with the records kept around it. Trouble with the disk becomes an alarm.
pub fn start(layout: Layout, purpose: Use, mut observers: Vec<Arc<dyn Observer>>) -> Service {
    crate::platform::signals::survive_file_size_limit();
    let state = State::open(layout.clone(), purpose, Arc::new(chrono::Utc::now), observers.clone());
    observers.insert(0, state.clone());
    layer::start(state, local::start(layout, observers))
}

/// The same over [`local::start_over`], and by a clock that a test can set.
pub fn start_over(layout: Layout, purpose: Use, links: Vec<Box<dyn Connect>>, clock: Clock) -> Service {
    let state = State::open(layout.clone(), purpose, clock, Vec::new());
    layer::start(state.clone(), local::start_over(layout, links, vec![state]))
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

//! Shares the links between processes: one is the server, and the others are its clients.
//!
//! A front end's [`Service`] ends in a `relay`, which outlives any server. An `election` decides what the process
//! becomes. The server has the `link_lock` and runs a `listener`, with a `client_connection` for each client.
//! A `client` sees the server's plant through a `layout_mapping`. `docs/sharing.md` has the rules.

mod admission;
mod call_queue;
mod client;
mod client_connection;
mod definition;
mod delta;
mod election;
mod frame;
mod layout_mapping;
mod link_lock;
mod listener;
mod protocol;
mod relay;
mod rename;
mod reserve;
mod roles;
mod server_state;
mod snapshot_merger;

use std::sync::Arc;

use election::Election;
use protocol::Kind;
pub use reserve::{Reservation, reserve};
pub(crate) use roles::{own_role, role_to_change};

use crate::domain::Failure;
use crate::layout::Layout;
use crate::platform::local_socket;
use crate::publish;
use crate::service::{Service, Use, advisories, records, tune};

/// Attaches to whoever holds the layout's links, or else takes them.
pub async fn open(layout: Layout, purpose: Use) -> Result<Service, Failure> {
    open_over(layout, purpose, start).await
}

/// Everything that a server runs.
fn start(layout: Layout, purpose: Use) -> Service {
    let publisher = publish::Publisher::new(&layout, purpose);
    let recorded = records::start(layout.clone(), purpose, publisher.observer().into_iter().collect());
    advisories::attach(&recorded, &layout, purpose);
    publisher.attach(tune::over(recorded, layout, purpose))
}

/// The same with another plant to start each time this process comes to hold the links.
pub async fn open_over(
    layout: Layout,
    purpose: Use,
    start: impl Fn(Layout, Use) -> Service + Send + Sync + 'static,
) -> Result<Service, Failure> {
    if !local_socket::IS_AVAILABLE {
        return Ok(start(layout, purpose));
    }
    let layout = Arc::new(layout);
    let elected = Election::new(Arc::clone(&layout), purpose.into(), false).await.run().await?;
    Ok(relay::start(layout, purpose, Some(Box::new(start)), elected).await)
}

/// Attaches to the service or panel that keeps the layout's records, if there is one. It never takes the links.
pub async fn attach(layout: &Layout) -> Result<Option<Service>, Failure> {
    let layout = Arc::new(layout.clone());
    match Election::new(Arc::clone(&layout), Kind::Command, false).await.recorder().await? {
        Some(elected) => Ok(Some(relay::start(layout, Use::Command, None, elected).await)),
        None => Ok(None),
    }
}

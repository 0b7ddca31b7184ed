//! One holder for each instrument, and everyone else attached to it. `docs/sharing.md` has the rules.
//!
//! A front end's [`Service`] ends in a [`relay`], which outlives any holder. [`meeting`] finds it a seat: either it
//! has [`claim`]ed the links and is their [`host`], or it is a [`guest`] and sees the holder's plant through a [`lens`].

mod admission;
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
mod snapshot_merger;

use std::sync::Arc;

use election::Election;
use protocol::Kind;
pub use reserve::{Reservation, reserve};
pub(crate) use roles::{own_role, role_to_change};

use crate::domain::Failure;
use crate::layout::Layout;
use crate::publish;
use crate::service::{Service, Use, advisories, records, tune};

/// Attaches to whoever holds the layout's links, or else takes them.
pub async fn open(layout: Layout, purpose: Use) -> Result<Service, Failure> {
    open_over(layout, purpose, start).await
}

/// Everything that a holder runs.
fn start(layout: Layout, purpose: Use) -> Service {
    let publisher = publish::Publisher::new(&layout, purpose);
    let room = records::start(layout.clone(), purpose, publisher.observer().into_iter().collect());
    advisories::attach(&room, &layout, purpose);
    publisher.attach(tune::over(room, layout, purpose))
}

/// The same with another plant to start each time this process comes to hold the links.
pub async fn open_over(
    layout: Layout,
    purpose: Use,
    start: impl Fn(Layout, Use) -> Service + Send + Sync + 'static,
) -> Result<Service, Failure> {
    // Only Linux has the abstract sockets that processes meet on.
    if cfg!(not(target_os = "linux")) {
        return Ok(start(layout, purpose));
    }
    let layout = Arc::new(layout);
    let seat = Election::new(Arc::clone(&layout), purpose.into(), false).await.first_seat().await?;
    Ok(relay::start(layout, purpose, Some(Box::new(start)), seat).await)
}

/// Attaches to the service or panel that keeps the layout's records, if there is one. It never takes the links.
pub async fn attach(layout: &Layout) -> Result<Option<Service>, Failure> {
    let layout = Arc::new(layout.clone());
    match Election::new(Arc::clone(&layout), Kind::Command, false).await.recorder().await? {
        Some(seat) => Ok(Some(relay::start(layout, Use::Command, None, seat).await)),
        None => Ok(None),
    }
}

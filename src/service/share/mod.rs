//! One holder for each instrument, and everyone else attached to it. `docs/sharing.md` has the rules.
//!
//! A front end's [`Service`] ends in a [`relay`], which outlives any holder. [`meeting`] finds it a seat: either it
//! has [`claim`]ed the links and is their [`host`], or it is a [`guest`] and sees the holder's plant through a [`lens`].

mod admission;
mod claim;
mod definition;
mod delta;
mod frame;
mod guest;
mod host;
mod lens;
mod meeting;
mod protocol;
mod relay;
mod rename;
mod reserve;
mod rights;
mod stage;
mod visit;

use std::sync::Arc;

use meeting::Meeting;
use protocol::Kind;
pub use reserve::{Reservation, reserve};
pub(crate) use rights::{own_role, role_to_change};

use super::{Service, Use, advise, publish, room, tune};
use crate::layout::Layout;
use crate::model::Failure;

/// Attaches to whoever holds the layout's links, or else takes them.
pub async fn open(layout: Layout, purpose: Use) -> Result<Service, Failure> {
    open_over(layout, purpose, start).await
}

/// Everything that a holder runs.
fn start(layout: Layout, purpose: Use) -> Service {
    let publisher = publish::Publisher::new(&layout, purpose);
    let room = room::start(layout.clone(), purpose, publisher.observer().into_iter().collect());
    advise::attach(&room, &layout, purpose);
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
    let seat = Meeting::new(Arc::clone(&layout), purpose.into(), false).await.first_seat().await?;
    Ok(relay::start(layout, purpose, Some(Box::new(start)), seat).await)
}

/// Attaches to the service or panel that keeps the layout's records, if there is one. It never takes the links.
pub async fn attach(layout: &Layout) -> Result<Option<Service>, Failure> {
    let layout = Arc::new(layout.clone());
    match Meeting::new(Arc::clone(&layout), Kind::Command, false).await.recorder().await? {
        Some(seat) => Ok(Some(relay::start(layout, Use::Command, None, seat).await)),
        None => Ok(None),
    }
}

//! The holder's door: it lets guests in, and sees them out before the links are given up.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{Instant, sleep, timeout};

use super::client_connection;
use super::delta::Encoded;
use super::link_lock;
use super::link_lock::{Claims, Keys};
use super::protocol::{HeldLink, Kind, Leaving};
use crate::domain::Role;
use crate::domain::link::Address;
use crate::layout::Layout;
use crate::service::Service;

/// Further guests wait in the socket's backlog.
const MAX_GUESTS: usize = 256;
const RENEW: Duration = Duration::from_secs(10);
/// For guests to take their last answers. Only a frozen one needs it all.
const FAREWELL: Duration = Duration::from_secs(1);
/// After a failed `accept`, which usually means that no descriptor is free.
const RESPITE: Duration = Duration::from_millis(100);

/// What all visits share.
pub struct ServerState {
    pub kind: Kind,
    pub opened: Instant,
    pub layout: Arc<Layout>,
    /// The role of the holder's own user.
    pub owner: Role,
    pub links: Vec<HeldLink>,
    pub encoded: Mutex<Encoded>,
    pub successor: Notify,
    pub leaving: watch::Sender<Option<Leaving>>,
}

pub struct Host {
    house: Arc<ServerState>,
    door: JoinHandle<(Claims, JoinSet<()>)>,
}

impl ServerState {
    pub async fn left(&self) {
        // The sender is a part of `self`, so this cannot fail.
        let _ = self.leaving.subscribe().wait_for(Option::is_some).await;
    }
}

impl Host {
    pub fn open(claims: Claims, plant: Service, layout: &Arc<Layout>, kind: Kind, owner: Role) -> Self {
        let house = Arc::new(ServerState {
            kind,
            opened: Instant::now(),
            layout: Arc::clone(layout),
            owner,
            links: layout.links.iter().map(HeldLink::of).collect(),
            encoded: Mutex::default(),
            successor: Notify::new(),
            leaving: watch::Sender::new(None),
        });
        let addresses = layout.links.iter().map(|link| link.settings.address.clone()).collect();
        Self { door: tokio::spawn(keep_door(claims, plant, addresses, Arc::clone(&house))), house }
    }

    /// Ends when a guest has been promised the links.
    pub async fn succeeded(&self) {
        self.house.successor.notified().await;
    }

    /// The claims go last: while a write is under way or a link is open, nobody else may connect.
    pub async fn close(self, plant: Service, leaving: Leaving) {
        self.house.leaving.send_replace(Some(leaving));
        let door = self.door.await;
        plant.close().await;
        if let Ok((claims, mut visits)) = door {
            drop(claims);
            let _ = timeout(FAREWELL, async { while visits.join_next().await.is_some() {} }).await;
        }
    }
}

async fn keep_door(
    mut claims: Claims,
    plant: Service,
    addresses: Vec<Address>,
    house: Arc<ServerState>,
) -> (Claims, JoinSet<()>) {
    let mut visits = JoinSet::new();
    let mut renewal = Box::pin(later_keys(&addresses));
    loop {
        tokio::select! {
            biased;
            () = house.left() => return (claims, visits),
            Some(_) = visits.join_next() => {}
            keys = &mut renewal => {
                claims.renew(&keys);
                renewal = Box::pin(later_keys(&addresses));
            }
            guest = claims.accept(), if visits.len() < MAX_GUESTS => match guest {
                Ok(stream) => drop(visits.spawn(client_connection::run(stream, plant.clone(), Arc::clone(&house)))),
                Err(_) => sleep(RESPITE).await,
            },
        }
    }
}

async fn later_keys(addresses: &[Address]) -> Keys {
    sleep(RENEW).await;
    link_lock::keys_of(addresses).await.into_iter().flatten().collect()
}

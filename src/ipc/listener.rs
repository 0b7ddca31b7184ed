//! Accepts clients, and disconnects them before the links close.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{Instant, sleep, timeout};

use super::client_connection;
use super::link_lock::{self, Claims, Keys};
use super::protocol::{HeldLink, Kind, Leaving};
use super::server_state::ServerState;
use crate::domain::Role;
use crate::domain::link::Address;
use crate::layout::Layout;
use crate::service::Service;

/// Further clients wait in the socket's backlog.
const MAX_CLIENTS: usize = 256;
const RENEW: Duration = Duration::from_secs(10);
/// For clients to take their last answers. Only a frozen one needs it all.
const DRAIN_TIME: Duration = Duration::from_secs(1);
/// After a failed `accept`, which usually means that no descriptor is free.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

pub struct Listener {
    state: Arc<ServerState>,
    task: JoinHandle<(Claims, JoinSet<()>)>,
}

impl Listener {
    pub fn open(claims: Claims, plant: Service, layout: &Arc<Layout>, kind: Kind, owner: Role) -> Self {
        let state = Arc::new(ServerState {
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
        Self { task: tokio::spawn(accept_clients(claims, plant, addresses, Arc::clone(&state))), state }
    }

    /// Ends when a client has been promised the links.
    pub async fn succeeded(&self) {
        self.state.successor.notified().await;
    }

    /// The claims go last: while a write is under way or a link is open, nobody else may connect.
    pub async fn close(self, plant: Service, leaving: Leaving) {
        self.state.leaving.send_replace(Some(leaving));
        let task = self.task.await;
        plant.close().await;
        if let Ok((claims, mut connections)) = task {
            drop(claims);
            let _ = timeout(DRAIN_TIME, async { while connections.join_next().await.is_some() {} }).await;
        }
    }
}

async fn accept_clients(
    mut claims: Claims,
    plant: Service,
    addresses: Vec<Address>,
    state: Arc<ServerState>,
) -> (Claims, JoinSet<()>) {
    let mut connections = JoinSet::new();
    let mut renewal = Box::pin(later_keys(&addresses));
    loop {
        tokio::select! {
            biased;
            () = state.left() => return (claims, connections),
            Some(_) = connections.join_next() => {}
            keys = &mut renewal => {
                claims.renew(&keys);
                renewal = Box::pin(later_keys(&addresses));
            }
            client = claims.accept(), if connections.len() < MAX_CLIENTS => match client {
                Ok(stream) => {
                    connections.spawn(client_connection::run(stream, plant.clone(), Arc::clone(&state)));
                }
                Err(error) => {
                    tracing::debug!(%error, "cannot accept a client");
                    sleep(ACCEPT_RETRY).await;
                }
            },
        }
    }
}

async fn later_keys(addresses: &[Address]) -> Keys {
    sleep(RENEW).await;
    link_lock::keys_of(addresses).await.into_iter().flatten().collect()
}

//! Holds what the listener and all client connections share.

use std::sync::{Arc, Mutex};

use tokio::sync::{Notify, watch};
use tokio::time::Instant;

use super::delta::Encoded;
use super::protocol::{HeldLink, Kind, Leaving};
use crate::domain::Role;
use crate::layout::Layout;

pub struct ServerState {
    pub kind: Kind,
    pub opened: Instant,
    pub layout: Arc<Layout>,
    /// The role of the server's own user.
    pub owner: Role,
    pub links: Vec<HeldLink>,
    pub encoded: Mutex<Encoded>,
    pub successor: Notify,
    pub leaving: watch::Sender<Option<Leaving>>,
}

impl ServerState {
    pub async fn left(&self) {
        // The sender is a part of `self`, so this cannot fail.
        let _ = self.leaving.subscribe().wait_for(Option::is_some).await;
    }
}

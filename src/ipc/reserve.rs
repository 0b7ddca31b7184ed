//! Keeps other processes off an address without polling it, as `discover` must.

use tokio::io::AsyncWriteExt;
use tokio::task::JoinSet;

use super::election::pause;
use super::frame;
use super::link_lock::{self, Claims, Unclaimed};
use super::protocol::{Banner, Greeting, HELLO_LIMIT, Kind, Verdict};
use super::roles::Peer;
use crate::domain::Failure;
use crate::domain::link::Address;
use crate::platform::local_socket;

/// A name can be taken and not answer only while its process is starting or ending.
const TRIES: usize = 50;

/// No other zonetop connects to the address until this is dropped.
#[must_use = "the address is free again when this is dropped"]
pub struct Reservation {
    _listener: JoinSet<()>,
}

/// Refuses, and names the process, if another one holds the address.
pub async fn reserve(address: &Address) -> Result<Reservation, Failure> {
    let mut listener = JoinSet::new();
    if local_socket::IS_AVAILABLE {
        listener.spawn(refuse_clients(take(address).await?));
    }
    Ok(Reservation { _listener: listener })
}

async fn take(address: &Address) -> Result<Claims, Failure> {
    let keys = link_lock::keys(address).await;
    let held = |server: &str| Failure::Refused(format!("{address} is held by {server}"));
    for _ in 0..TRIES {
        let key = match Claims::take(&keys) {
            Ok(claims) => return Ok(claims),
            Err(Unclaimed::Failed(failure)) => return Err(failure),
            Err(Unclaimed::Taken(key)) => key,
        };
        if let Ok(stream) = link_lock::connect(&key).await
            && let Ok(peer) = Peer::of(&stream).await
        {
            return Err(held(&peer.described("a process")));
        }
        pause().await;
    }
    Err(held("another process"))
}

async fn refuse_clients(claims: Claims) {
    let verdict = Verdict::Denied("it needs the line to itself; try again when it has finished".into());
    let greeting = Greeting { kind: Kind::Command, brief: false, verdict };
    let frames = [frame::encode(&Banner::ours(), HELLO_LIMIT), frame::encode(&greeting, HELLO_LIMIT)];
    let refusal: Vec<u8> = frames.into_iter().flatten().flatten().collect();
    loop {
        match claims.accept().await {
            // So few bytes fit any socket's buffer.
            Ok(mut stream) => drop(stream.write_all(&refusal).await),
            Err(_) => pause().await,
        }
    }
}

//! Keeping an address to oneself without holding a plant there, as `discover` must.

use tokio::io::AsyncWriteExt;
use tokio::task::JoinSet;

use super::election::pause;
use super::frame;
use super::link_lock;
use super::link_lock::{Claims, Unclaimed};
use super::protocol::{Banner, Greeting, HELLO_LIMIT, Kind, Verdict};
use super::roles::Peer;
use crate::domain::Failure;
use crate::domain::link::Address;

/// A name can be taken and not answer only while its process is starting or ending.
const TRIES: usize = 50;

/// No other zonetop connects to the address until this is dropped.
#[must_use = "the address is free again when this is dropped"]
pub struct Reservation {
    _door: JoinSet<()>,
}

/// Refuses, and names the process, if another one holds the address.
pub async fn reserve(address: &Address) -> Result<Reservation, Failure> {
    let mut door = JoinSet::new();
    if cfg!(target_os = "linux") {
        door.spawn(turn_away(take(address).await?));
    }
    Ok(Reservation { _door: door })
}

async fn take(address: &Address) -> Result<Claims, Failure> {
    let keys = link_lock::keys(address).await;
    let held = |holder: &str| Failure::Refused(format!("{address} is held by {holder}"));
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

async fn turn_away(claims: Claims) {
    let verdict = Verdict::Denied("it needs the line to itself; try again when it has finished".into());
    let greeting = Greeting { kind: Kind::Command, brief: false, verdict };
    let frames = [frame::encode(&Banner::ours(), HELLO_LIMIT), frame::encode(&greeting, HELLO_LIMIT)];
    let words: Vec<u8> = frames.into_iter().flatten().flatten().collect();
    loop {
        match claims.accept().await {
            // So few bytes fit any socket's buffer.
            Ok(mut stream) => drop(stream.write_all(&words).await),
            Err(_) => pause().await,
        }
    }
}

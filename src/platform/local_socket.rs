//! Connects processes on one machine through named sockets that have no file.
//!
//! These are Linux's abstract sockets. The kernel gives a name to one process at a time, and frees it when that
//! process ends.

use std::io;
use std::task::{Context, Poll};

use tokio::net::{UnixListener, UnixStream, unix};

pub const IS_AVAILABLE: bool = cfg!(target_os = "linux");

pub type Stream = UnixStream;
pub type ReadHalf = unix::OwnedReadHalf;
pub type WriteHalf = unix::OwnedWriteHalf;

pub struct Listener(UnixListener);

/// The process at the other end, as the kernel reports it.
pub struct Credentials {
    pub uid: u32,
    pub gid: u32,
    pub pid: Option<i32>,
}

impl Listener {
    /// Fails with [`io::ErrorKind::AddrInUse`] if the name is taken.
    pub fn bind(name: &str) -> io::Result<Self> {
        UnixListener::bind(address(name)).map(Self)
    }

    pub fn poll_accept(&self, context: &mut Context<'_>) -> Poll<io::Result<Stream>> {
        self.0.poll_accept(context).map_ok(|(stream, _)| stream)
    }
}

pub async fn connect(name: &str) -> io::Result<Stream> {
    UnixStream::connect(address(name)).await
}

pub fn peer(stream: &Stream) -> io::Result<Credentials> {
    stream.peer_cred().map(|peer| Credentials { uid: peer.uid(), gid: peer.gid(), pid: peer.pid() })
}

fn address(name: &str) -> String {
    format!("\0{name}")
}

//! Serves a device on a TCP port or a pty.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Weak};
use std::time::Duration;

use socket2::SockRef;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::sleep;

use super::session::{Medium, Session};
use super::{Options, SharedDevice};
use crate::domain::link::Address;
use crate::platform::pty::Pty;

/// Time for a session to read what is waiting, or for the system to free a descriptor.
const MOMENT: Duration = Duration::from_millis(20);

/// A device being served. Dropping it closes the port and every connection.
#[derive(Debug)]
#[must_use = "the server stops when it is dropped"]
pub struct Server {
    address: Address,
    task: AbortHandle,
}

impl Server {
    pub fn address(&self) -> Address {
        self.address.clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Serves on a TCP port; port 0 takes a free one.
pub async fn listen(address: SocketAddr, device: SharedDevice, options: Options) -> io::Result<Server> {
    let listener = TcpListener::bind(address).await?;
    let bound = listener.local_addr()?;
    let task = tokio::spawn(accept(listener, device, options)).abort_handle();
    Ok(Server { address: Address::Tcp { host: bound.ip().to_string(), port: bound.port() }, task })
}

/// Serves on a new pty, which clients open like a serial port. Needs a running tokio runtime.
pub fn pty(device: SharedDevice, options: Options) -> io::Result<Server> {
    let (pty, path) = Pty::open(options.pace.map(|line| line.baud))?;
    let task = tokio::spawn(Session::new(pty, Medium::Pty, device, options).run()).abort_handle();
    Ok(Server { address: Address::Serial(path), task })
}

async fn accept(listener: TcpListener, device: SharedDevice, options: Options) {
    let mut sessions = JoinSet::new();
    let mut client = Weak::new();
    loop {
        let Ok((socket, twin)) = listener.accept().await.and_then(|(socket, _)| with_twin(socket)) else {
            sleep(MOMENT).await;
            continue;
        };
        if options.one_client {
            if is_connected(&client).await {
                continue;
            }
            sessions.abort_all();
            client = Arc::downgrade(&twin);
        }
        while sessions.try_join_next().is_some() {}
        let session = Session::new(socket, Medium::Connection, device.clone(), options.clone());
        sessions.spawn(async move {
            if session.run().await.is_err() {
                // Closing without lingering sends a reset. If that cannot be set, a plain close will do.
                let _ = SockRef::from(&*twin).set_linger(Some(Duration::ZERO));
            }
        });
    }
}

/// The socket, and a second handle through which to look at it while its session owns the first.
fn with_twin(socket: TcpStream) -> io::Result<(TcpStream, Arc<std::net::TcpStream>)> {
    socket.set_nodelay(true)?;
    let twin = SockRef::from(&socket).try_clone()?;
    Ok((socket, Arc::new(twin.into())))
}

/// Asks the socket and not its session, which may not have noticed yet that the client has closed.
async fn is_connected(client: &Weak<std::net::TcpStream>) -> bool {
    let peek = || client.upgrade().map_or(Ok(0), |socket| socket.peek(&mut [0]));
    if matches!(peek(), Ok(1..)) {
        // An unread request hides whether the stream ends behind it.
        sleep(MOMENT).await;
    }
    peek().map_or_else(|error| error.kind() == io::ErrorKind::WouldBlock, |waiting| waiting > 0)
}

//! Locks an instrument by listening on a local socket that is named for its address.
//!
//! The kernel gives a name to one process at a time and takes it back however that process ends. There is no file, so
//! nothing can be left behind, deleted under a server, or hidden by a private `/tmp`.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::task::Poll;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::net::lookup_host;

use crate::domain::Failure;
use crate::domain::link::Address;
use crate::platform::files;
use crate::platform::local_socket::{self, Listener, Stream};

/// A dead name server must not keep the panel from opening.
const LOOKUP: Duration = Duration::from_secs(2);
/// What is left of `sun_path` after the prefix and the scope.
const LONGEST_KEY: usize = 80;
const DIGEST: crc::Crc<u64> = crc::Crc::<u64>::new(&crc::CRC_64_XZ);

/// Every way to write one address. Two links that share a key are one instrument.
pub type Keys = BTreeSet<String>;

pub struct Claims(BTreeMap<String, Listener>);

pub enum Unclaimed {
    /// Another process has this key.
    Taken(String),
    Failed(Failure),
}

/// The address as it reads from any working directory.
pub fn spelled(address: &Address) -> String {
    match address {
        Address::Serial(path) => std::path::absolute(path).unwrap_or_else(|_| path.clone()).display().to_string(),
        Address::Tcp { .. } => address.to_string(),
    }
}

pub async fn keys_of(addresses: &[Address]) -> Vec<Keys> {
    join_all(addresses.iter().map(keys)).await
}

pub async fn keys(address: &Address) -> Keys {
    let mut keys = Keys::from([spelled(address)]);
    match address {
        Address::Serial(path) => keys.extend(path.canonicalize().map(|real| real.display().to_string())),
        Address::Tcp { host, port } => {
            let found = tokio::time::timeout(LOOKUP, lookup_host((host.as_str(), *port))).await;
            keys.extend(found.into_iter().flatten().flatten().map(|found| reached(found).to_string()));
        }
    }
    keys
}

/// Where a connection to this address really goes.
fn reached(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(match address.ip().to_canonical() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
        other => other,
    });
    address
}

fn socket_name(key: &str) -> String {
    let digest = |bytes: &[u8]| format!("{:016x}", DIGEST.checksum(bytes));
    let scope = std::env::var_os("ZONETOP_RUN_DIR").and_then(|folder| std::path::absolute(folder).ok());
    let scope =
        scope.map(|folder| digest(folder.components().collect::<PathBuf>().as_os_str().as_encoded_bytes()) + "/");
    let key = if key.len() > LONGEST_KEY { digest(key.as_bytes()) } else { key.into() };
    format!("zonetop/{}{key}", scope.unwrap_or_default())
}

pub async fn connect(key: &str) -> io::Result<Stream> {
    local_socket::connect(&socket_name(key)).await
}

impl Claims {
    /// All of the keys or none. Everyone takes them in the same order, so of two rivals one gets through.
    pub fn take(keys: &Keys) -> Result<Self, Unclaimed> {
        // The largest layout needs more than the customary 1,024 descriptors. If this fails, `bind` will say so.
        files::raise_open_file_limit();
        let bind = |key: &String| match Listener::bind(&socket_name(key)) {
            Ok(listener) => Ok((key.clone(), listener)),
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => Err(Unclaimed::Taken(key.clone())),
            Err(error) => Err(Unclaimed::Failed(Failure::Failed(format!(
                "cannot open the Unix socket that keeps a second client off {key}: {error}"
            )))),
        };
        keys.iter().map(bind).collect::<Result<_, _>>().map(Self)
    }

    /// Follows names that lead elsewhere by now. A port's old path may be another adapter's next, so it is given up;
    /// a host's old IP address is kept, as the connection to it may still stand.
    pub fn renew(&mut self, keys: &Keys) {
        self.0.retain(|key, _| keys.contains(key) || !key.starts_with('/'));
        for key in keys {
            if !self.0.contains_key(key) {
                self.0.extend(Listener::bind(&socket_name(key)).map(|listener| (key.clone(), listener)));
            }
        }
    }

    pub async fn accept(&self) -> io::Result<Stream> {
        std::future::poll_fn(|context| {
            let ready = self.0.values().map(|listener| listener.poll_accept(context)).find(Poll::is_ready);
            ready.unwrap_or(Poll::Pending)
        })
        .await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn every_spelling_of_an_address_shares_a_key() {
        for spelling in ["localhost:5020", "LOCALHOST:5020", "0.0.0.0:5020", "[::ffff:127.0.0.1]:5020"] {
            assert!(keys(&spelling.parse().unwrap()).await.contains("127.0.0.1:5020"), "{spelling}");
        }
    }

    #[tokio::test]
    async fn a_claim_follows_a_symbolic_link_to_another_port_whatever_its_length() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second, link] = ["first", "second", &"long".repeat(50)].map(|name| folder.path().join(name));
        let free = async |path: &PathBuf| Claims::take(&keys(&Address::Serial(path.clone())).await).is_ok();
        for port in [&first, &second] {
            std::fs::write(port, "").unwrap();
        }
        std::os::unix::fs::symlink(&first, &link).unwrap();
        let mut claims = Claims::take(&keys(&Address::Serial(link.clone())).await).ok().unwrap();
        assert!(!free(&first).await && free(&second).await);

        std::fs::remove_file(&link).unwrap();
        std::os::unix::fs::symlink(&second, &link).unwrap();
        claims.renew(&keys(&Address::Serial(link)).await);
        assert!(free(&first).await && !free(&second).await);
    }
}

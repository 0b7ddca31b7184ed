//! Finds the addresses of a host name.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::lookup_host;
use tokio::time::timeout;

/// The resolver waits 5 s for each of up to three name servers (resolv.conf(5)).
const LONGEST_LOOKUP: Duration = Duration::from_secs(15);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LookupError {
    #[error("the host name {0:?} is not known; check its spelling, or give the IP address")]
    Unknown(String),
    #[error("no name server has answered for {0:?}; check this computer's DNS settings, or give the IP address")]
    Unanswered(String),
}

/// At least one address.
pub async fn look_up(host: &str, port: u16) -> Result<Vec<SocketAddr>, LookupError> {
    wait_for(host, async { lookup_host((host, port)).await.map(Iterator::collect) }).await
}

async fn wait_for(
    host: &str,
    resolver: impl Future<Output = io::Result<Vec<SocketAddr>>>,
) -> Result<Vec<SocketAddr>, LookupError> {
    match timeout(LONGEST_LOOKUP, resolver).await {
        Ok(Ok(found)) if !found.is_empty() => Ok(found),
        Ok(_) => Err(LookupError::Unknown(host.into())),
        Err(_) => Err(LookupError::Unanswered(host.into())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn the_third_name_server_is_waited_for_and_silence_is_not_called_a_misspelling() {
        let address = SocketAddr::from(([127, 0, 0, 1], 502));
        let after = |seconds| async move {
            tokio::time::sleep(Duration::from_secs(seconds)).await;
            Ok(vec![address])
        };
        assert_eq!(wait_for("gateway", after(11)).await, Ok(vec![address]));
        assert_eq!(wait_for("gateway", after(60)).await, Err(LookupError::Unanswered("gateway".into())));
    }
}

//! The signals that ask a command without a screen to stop.

use std::io;
use std::task::Poll;

use rustix::process;
use tokio::signal::unix::{Signal, SignalKind, signal};

/// Listens from its creation on.
pub struct StopSignals(Vec<(&'static str, Signal)>);

impl StopSignals {
    /// SIGTERM, SIGINT and SIGHUP. A SIGHUP that the process inherited as ignored, as from `nohup`, stays ignored.
    pub fn listen() -> io::Result<Self> {
        let hangup = (!is_ignored(process::Signal::HUP)).then_some(("SIGHUP", SignalKind::hangup()));
        let kinds = [("SIGTERM", SignalKind::terminate()), ("SIGINT", SignalKind::interrupt())].into_iter();
        kinds.chain(hangup).map(|(name, kind)| Ok((name, signal(kind)?))).collect::<io::Result<_>>().map(Self)
    }

    /// The name of the next one that comes.
    pub async fn next(&mut self) -> &'static str {
        std::future::poll_fn(|context| {
            let mut signals = self.0.iter_mut();
            let came = signals.find_map(|(name, signal)| signal.poll_recv(context).is_ready().then_some(*name));
            came.map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

/// `SigIgn` is a hexadecimal mask whose lowest bit is signal 1. Only Linux has it.
fn is_ignored(signal: process::Signal) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| (mask >> (signal.as_raw() - 1)) & 1 == 1)
}

//! Ctrl-C and SIGTERM during `set`: the command says what became of the write, and then ends by the signal.

use std::io::{self, IsTerminal};

use tokio::signal::unix::{Signal, SignalKind, signal};

use super::remark;
use crate::cli::Result;

pub struct Stop {
    interrupt: Signal,
    terminate: Signal,
    received: Option<SignalKind>,
}

impl Stop {
    pub fn listen() -> io::Result<Self> {
        let (interrupt, terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        Ok(Self { interrupt, terminate, received: None })
    }

    /// Drops the work if a signal comes first.
    pub async fn unless_signalled<T>(&mut self, work: impl Future<Output = T>) -> Option<T> {
        self.received = Some(tokio::select! {
            biased;
            _ = self.interrupt.recv() => SignalKind::interrupt(),
            _ = self.terminate.recv() => SignalKind::terminate(),
            done = work => return Some(done),
        });
        // The terminal has echoed ^C, perhaps after a question.
        if io::stderr().is_terminal() {
            remark("");
        }
        None
    }

    /// A shell stops its loop or script only for a command that dies of the signal. No exit status does that.
    pub async fn obey(mut self, result: Result) -> Result {
        if self.received.is_none() {
            self.unless_signalled(std::future::ready(())).await;
        }
        let Some(kind) = self.received else { return result };
        if let Err(error) = &result {
            remark(&format!("zonetop: {}", error.message));
        }
        signal_hook::low_level::emulate_default_handler(kind.as_raw_value())?;
        result
    }
}

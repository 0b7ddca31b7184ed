//! Ctrl-C and SIGTERM during `set`: the command says what became of the write.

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

    /// Ends by a signal that came before the write. After a write, the exit status must tell its outcome.
    pub fn obey(self, result: Result) -> Result {
        let Some(kind) = self.received else { return result };
        if let Err(error) = &result {
            remark(&format!("zonetop: {}", error.message));
        }
        signal_hook::low_level::emulate_default_handler(kind.as_raw_value())?;
        result
    }
}

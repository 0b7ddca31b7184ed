//! What joins the engine to the simulator, and can be pulled out.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use async_trait::async_trait;
use serde::Deserialize;
use tempfile::TempDir;
use tokio::io::DuplexStream;
use tokio::task::JoinSet;
use zonetop::domain::link::{Address, LinkError, Settings};
use zonetop::protocol::{Connect, Dialer, Link};
use zonetop::sim::wire::{self, Options, Server, SharedDevice};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Medium {
    /// In memory, on a paused clock.
    #[default]
    Pipe,
    /// A new pty behind the same symbolic link each time it is plugged in, on the real clock.
    Pty,
}

pub struct Cable {
    dialer: Dialer,
    device: SharedDevice,
    options: Options,
    /// Holds the symbolic link to the pty.
    folder: Option<TempDir>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    plugged: bool,
    connections: usize,
    sessions: JoinSet<()>,
    pty: Option<Server>,
}

const PORT: &str = "adapter";

impl Cable {
    pub(super) fn new(medium: Medium, settings: &Settings, device: SharedDevice, options: Options) -> Self {
        let folder = (medium == Medium::Pty).then(|| TempDir::new().expect("a folder"));
        let mut settings = settings.clone();
        if let Some(folder) = &folder {
            settings.address = Address::Serial(folder.path().join(PORT));
            settings.timeout = Duration::from_secs(2);
        }
        let cable = Self { dialer: Dialer::new(settings), device, options, folder, state: Mutex::default() };
        cable.plug();
        cable
    }

    pub(super) fn end(self: &Arc<Self>) -> Box<dyn Connect> {
        Box::new(End(Arc::clone(self)))
    }

    pub fn plug(&self) {
        let mut state = self.state();
        state.plugged = true;
        if let Some(folder) = &self.folder {
            let pty = wire::pty(self.device.clone(), self.options.clone()).expect("a pty");
            std::os::unix::fs::symlink(pty.address().to_string(), folder.path().join(PORT)).expect("a link");
            state.pty = Some(pty);
        }
    }

    pub fn unplug(&self) {
        let mut state = self.state();
        state.plugged = false;
        state.sessions.abort_all();
        if let Some(folder) = &self.folder {
            // The link goes first: the pty's number may be given to somebody else at once.
            std::fs::remove_file(folder.path().join(PORT)).expect("a link");
            state.pty = None;
        }
    }

    fn pipe(&self) -> Result<DuplexStream, LinkError> {
        let mut state = self.state();
        if !state.plugged {
            return Err(LinkError::Closed("connection refused".into()));
        }
        while state.sessions.try_join_next().is_some() {}
        let (near, far) = tokio::io::duplex(4096);
        state.sessions.spawn(wire::serve(far, self.device.clone(), self.options.clone()));
        Ok(near)
    }

    /// Attempts included.
    pub fn connections(&self) -> usize {
        self.state().connections
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no panic")
    }
}

struct End(Arc<Cable>);

#[async_trait]
impl Connect for End {
    async fn connect(&self) -> Result<Box<dyn Link>, LinkError> {
        let cable = &self.0;
        cable.state().connections += 1;
        if cable.folder.is_some() {
            return cable.dialer.connect().await;
        }
        Ok(cable.dialer.when_ready(cable.pipe()?).await)
    }
}

//! Runs the demo's furnace line.
//!
//! `line` builds it, `script` causes events on it, and `past` simulates its history.
//!
//! [`Plant::advance`] runs it forward without any socket, and [`Plant::serve`] puts it on loopback ports.

mod folder;
mod line;
mod past;
mod script;

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::task::AbortHandle;

use super::wire::{self, Options, Server};
use super::{Simulator, TICK};
use crate::layout::{Layout, Place, ZoneLayout};
use folder::Folder;
pub use past::{Change, Past, Reading};
use script::Script;

const NAME: &str = "Line 1";
/// The script's cues are played to the nearest of these.
const BEAT: Duration = Duration::from_secs(2);
/// A demo that is left running must not fill the temporary folder.
const KEEP: Duration = Duration::from_hours(24);

/// Clones share one plant.
#[derive(Clone)]
pub struct Plant {
    /// In the order of the layout's links.
    pub links: Arc<[Link]>,
    script: Arc<Mutex<Script>>,
}

pub struct Link {
    pub name: &'static str,
    pub simulator: Simulator,
    zones: BTreeMap<Place, ZoneLayout>,
    reply_delay: Duration,
}

/// The plant, being served. Dropping it closes the ports and removes the layout's `data_dir`.
pub struct Demo {
    pub layout: Layout,
    _servers: Vec<Server>,
    director: AbortHandle,
    _folder: Folder,
}

impl Plant {
    /// Hot and running. `pace` is the speed of [`super::Spec`].
    pub fn new(seed: u64, pace: f64) -> Result<Self, String> {
        let (furnace, kilns, indicators) =
            (line::furnace(seed, pace)?, line::kilns(seed, pace)?, line::indicators(seed, pace)?);
        let script = Script::new(furnace.simulator.zone(line::BY_THE_DOOR)?, indicators.simulator.zone(line::FLUE)?);
        Ok(Self { links: [furnace, kilns, indicators].into(), script: Arc::new(Mutex::new(script)) })
    }

    /// Lets this much time pass at once, with all that the script has for it.
    pub fn advance(&self, mut time: Duration) {
        while !time.is_zero() {
            let beat = time.min(BEAT);
            self.links.iter().for_each(|link| link.simulator.advance(beat));
            self.run_script();
            time = time.saturating_sub(beat);
        }
    }

    pub async fn serve(&self) -> io::Result<Demo> {
        let (mut links, mut servers) = (Vec::new(), Vec::new());
        for Link { name, simulator, zones, reply_delay } in self.links.iter() {
            let options = Options { delay: *reply_delay, ..simulator.options() };
            let server = wire::listen((std::net::Ipv4Addr::LOCALHOST, 0).into(), simulator.device(), options).await?;
            let mut link = simulator.link(name, server.address());
            link.zones.clone_from(zones);
            links.push(link);
            servers.push(server);
        }
        let folder = Folder::new()?;
        let plant = self.clone();
        let director = tokio::spawn(async move {
            loop {
                tokio::time::sleep(TICK).await;
                plant.run_script();
            }
        });
        let mut layout = Layout { data_dir: Some(folder.path.clone()), simulated: true, ..Layout::of(NAME, links) };
        layout.history.keep = KEEP;
        Ok(Demo { layout, _servers: servers, director: director.abort_handle(), _folder: folder })
    }

    fn run_script(&self) {
        let now = self.links.iter().map(|link| link.simulator.catch_up()).max().unwrap_or_default();
        self.script.lock().unwrap_or_else(PoisonError::into_inner).run_due(now);
    }
}

impl Drop for Demo {
    fn drop(&mut self) {
        self.director.abort();
    }
}

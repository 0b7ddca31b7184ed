//! One simulated link with the engine on it, a person who uses it, and a judge who knows the truth.

mod cable;
mod judge;
mod line;
pub mod soak;
mod truth;

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use tokio::time::{Instant, sleep};
use zonetop::domain::{Edit, Freshness, Keys, LinkSnapshot, Order, Outcome, Quality, Query};
use zonetop::layout::{Layout, LinkLayout};
use zonetop::service::{Service, local};
use zonetop::sim::wire::{Faults, Options};
use zonetop::sim::{Simulator, Zone};

pub use cable::{Cable, Medium};
pub use judge::{Judge, Lie, Tally};
pub use line::Line;

const LOOK_EVERY: Duration = Duration::from_millis(100);
/// Longer than any link takes to read all its settings.
const RECOVERY: Duration = Duration::from_mins(5);

pub struct Plant {
    pub faults: Faults,
    pub cable: Arc<Cable>,
    judge: Arc<Mutex<Judge>>,
    service: Service,
    random: fastrand::Rng,
}

pub fn runtime(medium: Medium) -> tokio::runtime::Runtime {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_all().start_paused(medium == Medium::Pipe).build().expect("a runtime")
}

impl Plant {
    /// Returns once the engine has read the settings that will be changed.
    pub async fn start(sim: Simulator, medium: Medium, seed: u64, adjust: impl FnOnce(&mut LinkLayout)) -> Self {
        let mut link = sim.link("a", "127.0.0.1:1".parse().expect("an address"));
        adjust(&mut link);
        let pace = link.settings.line.filter(|_| medium == Medium::Pipe);
        let delay = Duration::from_millis(if link.settings.line.is_some() { 2 } else { 20 });
        let options = Options { delay, pace, ..sim.options() };
        let faults = options.faults.clone();
        let judge = Arc::new(Mutex::new(Judge::new(sim, link.device.profile())));
        let cable = Arc::new(Cable::new(medium, &link.settings, judge.clone(), options));
        let observer = Arc::new(judge::Watcher(Arc::clone(&judge)));
        let service = local::start_over(Layout::of("plant", vec![link]), vec![cable.end()], vec![observer]);
        let mut plant = Self { faults, cable, judge, service, random: fastrand::Rng::with_seed(seed) };
        plant.warm_up().await;
        plant
    }

    async fn warm_up(&mut self) {
        self.recover().await;
        for zone in self.zones() {
            self.read(&zone).await;
        }
        // A JIR's settings are compared only once all have been read, which takes a scan for every few instruments.
        let rounds = self.link().rounds + 3 + self.zones().len() as u64 / 2;
        assert!(self.until(RECOVERY, |plant| plant.link().rounds >= rounds).await);
    }

    pub fn judge(&self) -> MutexGuard<'_, Judge> {
        self.judge.lock().expect("no panic")
    }

    pub fn link(&self) -> Arc<LinkSnapshot> {
        Arc::clone(&self.service.snapshot().links[0])
    }

    pub fn zones(&self) -> Vec<Zone> {
        self.judge().truth.zones.clone()
    }

    pub fn good_zones(&self) -> usize {
        self.link().zones.iter().filter(|zone| zone.quality == Quality::Good && zone.pv.is_some()).count()
    }

    pub async fn until(&self, limit: Duration, ready: impl Fn(&Self) -> bool) -> bool {
        let deadline = Instant::now() + limit;
        while !ready(self) {
            if Instant::now() >= deadline {
                return false;
            }
            sleep(LOOK_EVERY).await;
        }
        true
    }

    /// One of the zone's settings, and a value for it that is some way from the present one.
    fn choose(&mut self, zone: &Zone) -> (&'static str, String) {
        let keys = self.judge().truth.settings;
        let key = keys[self.random.usize(..keys.len())];
        let present = zone.get(key).expect("a setting").to_f64();
        let mut values = std::iter::repeat_with(|| self.random.u16(30..400));
        (key, values.find(|&value| (f64::from(value) - present).abs() > 5.0).expect("no end").to_string())
    }

    pub async fn write(&mut self, zone: &Zone) -> Outcome {
        let (key, value) = self.choose(zone);
        self.judge().before_write();
        let edit = Edit::new(&format!("a/{}", zone.number()), key, &value);
        let report = self.service.write(Order::from(edit)).await;
        self.judge().after_write(zone, key, &report);
        report.outcome
    }

    pub fn keypad(&mut self, zone: &Zone) {
        let (key, value) = self.choose(zone);
        self.judge().keypad(zone, key, &value);
    }

    pub async fn read(&self, zone: &Zone) {
        let (keys, asked) = (Keys::of(&self.judge().truth.settings), Instant::now());
        let query = Query::new(&format!("a/{}", zone.number()), keys, Freshness::Fresh);
        let answers = self.service.settings(query).await.expect("an answer");
        for setting in answers.into_iter().flat_map(|answer| answer.settings).flatten() {
            self.judge().value(&zone.number(), &setting.key, setting.value, asked);
        }
    }

    /// A pause, and then a write, a change at the keypad or a look at the settings, in any zone.
    pub async fn work(&mut self) {
        sleep(Duration::from_millis(self.random.u64(..3000))).await;
        let zone = self.random.choice(self.zones()).expect("a zone");
        match self.random.u8(..5) {
            0 | 1 => _ = self.write(&zone).await,
            2 => self.keypad(&zone),
            _ => self.read(&zone).await,
        }
    }

    async fn recover(&self) {
        let whole = |plant: &Self| plant.good_zones() == plant.zones().len() && plant.judge().untold().is_empty();
        if !self.until(RECOVERY, whole).await {
            let untold = self.judge().untold();
            let (good, state) = (self.good_zones(), self.link().state.clone());
            self.judge().breach(format!("no recovery: {state:?}, {good} zones good, changes never told: {untold:?}"));
        }
    }

    /// Mends the line, waits for the engine to recover by itself, and gives the verdict.
    pub async fn finish(self) -> Tally {
        self.faults.clear();
        self.recover().await;
        self.judge().close(&self.faults)
    }
}

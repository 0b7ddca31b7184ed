//! A week of the service on a paused clock, with history, alarms, writes and lost connections.
//!
//! It prints the resident memory after each day, the simulator's included. `benches/run week` judges it.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use zonetop::domain::link::{LinkError, Settings};
use zonetop::domain::records::{Filter, Period, TrendQuery};
use zonetop::domain::text::TomlFile;
use zonetop::domain::{Edit, Outcome, Time};
use zonetop::layout::Layout;
use zonetop::protocol::{Connect, Link, TrafficLog, over};
use zonetop::service::{Service, Use, advisories, records, tune};
use zonetop::sim::{Simulator, Spec, Trouble, wire};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const START: Time = Time::from_timestamp_nanos(1_767_571_217_000_000_000);
const ZONES: u16 = 16;
/// Each of these has an alarm, a write, a keypad change and a look at the records.
const ROUND: Duration = Duration::from_mins(10);
const ROUNDS_A_DAY: u32 = 144;
/// No multiple of a round, so that the loss comes at another point each time.
const CONNECTION_LASTS: Duration = Duration::from_secs(7013);
/// Two days are kept, so that old samples are deleted too.
const LAYOUT: &str = "data_dir = '.'\ninterval = '1s'\nhistory.keep = '2d'\n\
                      [[link]]\nname = 'furnace'\ndevice = 'srj'\naddress = '127.0.0.1:1'\n";

struct Pipe {
    sim: Simulator,
    settings: Settings,
    tap: TrafficLog,
}

#[async_trait]
impl Connect for Pipe {
    async fn connect(&self) -> std::result::Result<Box<dyn Link>, LinkError> {
        let (near, far) = tokio::io::duplex(4096);
        tokio::spawn(timeout(CONNECTION_LASTS, wire::serve(far, self.sim.device(), self.sim.options())));
        Ok(over(near, &self.settings, Some(self.tap.clone())))
    }
}

#[tokio::main(flavor = "current_thread", start_paused = true)]
async fn main() -> Result {
    let folder = tempfile::tempdir()?;
    let layout = Layout::parse(&TomlFile { path: folder.path().join("plant.toml"), text: LAYOUT.into() })?;
    let sim = Simulator::new("srj", Spec { zones: Some(ZONES), ..Spec::default() })?;
    let pipe = Pipe { sim: sim.clone(), settings: layout.links[0].settings.clone(), tap: TrafficLog::new() };
    let began = Instant::now();
    let room = records::start_over(
        layout.clone(),
        Use::Serve,
        vec![Box::new(pipe)],
        Arc::new(move || START + began.elapsed()),
    );
    advisories::attach(&room, &layout, Use::Serve);
    let service = tune::over(room, layout, Use::Serve);
    let mut confirmed = 0;
    for round in 1..=7 * ROUNDS_A_DAY {
        service.wait_for(|plant| plant.zones().any(|zone| zone.pv.is_some())).await?;
        confirmed += usize::from(operate(&service, &sim, round).await? == Outcome::Confirmed);
        sleep_until(began + ROUND * round).await;
        look_back(&service, START + began.elapsed()).await?;
        if round % ROUNDS_A_DAY == 0 {
            println!("day {}: {:.2} MB", round / ROUNDS_A_DAY, resident_megabytes()?);
        }
    }
    let alarms = service.frequent_alarms(Filter::new(Period::ALL)).await?.len();
    println!("{} requests, {confirmed} confirmed writes, {alarms} kinds of alarm", sim.counts().requests);
    service.close().await;
    if confirmed < 1000 || alarms < ZONES.into() { Err("the week was quieter than planned".into()) } else { Ok(()) }
}

/// A sensor breaks and is mended, and somebody acknowledges that and moves a set value.
async fn operate(service: &Service, sim: &Simulator, round: u32) -> Result<Outcome> {
    let (number, turn) = (round % u32::from(ZONES) + 1, round / u32::from(ZONES) % 2);
    let zone = sim.zone(&number.to_string())?;
    zone.inject(Trouble::Burnout);
    sleep(Duration::from_secs(10)).await;
    zone.mend();
    zone.keypad("event1", &(51 + turn).to_string())?;
    service.acknowledge(service.alarms().await?.iter().map(|alarm| alarm.id).collect()).await?;
    Ok(match service.propose(Edit::new(&format!("furnace/{number}"), "sv", &format!("60{turn}.5"))).await {
        Ok(proposal) => service.write(proposal.confirm()).await.outcome,
        Err(report) => report.outcome,
    })
}

async fn look_back(service: &Service, now: Time) -> Result {
    let query =
        TrendQuery { zones: vec!["furnace/1".into()], period: Period { from: now - ROUND, to: now }, buckets: 1 };
    let recorded = service.trend(query).await?.traces[0].buckets[0].samples;
    if u64::from(recorded) + 10 < ROUND.as_secs() {
        Err(format!("only {recorded} samples before {now}").into())
    } else {
        Ok(())
    }
}

fn resident_megabytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("the system tells no VmRSS")?;
    Ok(line.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0 / 1e6)
}

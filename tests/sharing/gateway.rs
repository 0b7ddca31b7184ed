//! An SRJ that takes any number of clients and tells on them, with the real processes around it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tokio::runtime::Runtime;
use zonetop::domain::link::{Protocol, Refusal};
use zonetop::sim::wire::{self, Answer, Device, Options, Query};

use crate::support::process::{Home, Running};

pub const PV: u16 = 0;
pub const SV: u16 = 0xB00;
pub const DEADLINE: Duration = Duration::from_mins(1);

#[derive(Default)]
pub struct Record {
    pub words: HashMap<u16, u16>,
    /// How many requests each connection has made, oldest first.
    pub connections: Vec<usize>,
    pub scans: usize,
    pub writes: Vec<(u16, u16)>,
    /// Requests that came on one connection when a later one was well under way.
    pub overlaps: usize,
}

struct Client(Arc<Mutex<Record>>, usize);

pub struct Gateway {
    pub home: Home,
    pub address: String,
    record: Arc<Mutex<Record>>,
    _runtime: Runtime,
}

impl Device for Client {
    fn answer(&mut self, _unit: u8, query: &Query) -> Option<Result<Answer, Refusal>> {
        let mut record = self.0.lock().unwrap();
        record.connections[self.1] += 1;
        record.overlaps += usize::from(record.connections[self.1 + 1..].iter().any(|&requests| requests > 3));
        Some(match *query {
            Query::Read { start, count } => {
                record.scans += usize::from(start == PV);
                let word = |at| record.words.get(&(start + at)).copied().unwrap_or(0);
                Ok(Answer::Registers((0..count).map(word).collect()))
            }
            Query::Write { address, value } => {
                record.words.insert(address, value);
                record.writes.push((address, value));
                Ok(Answer::Done)
            }
            _ => Err(Refusal::Function),
        })
    }
}

impl Gateway {
    /// Sixteen zones at 600.5 °C, which `line.toml` calls `furnace`.
    pub fn new() -> Self {
        let each = [(PV, 6005), (0xC0, 6000), (SV, 6000), (0x1480, 2), (0x1500, 1), (0x1540, 13000), (0x4CC0, 3)];
        let zones = each.into_iter().flat_map(|(start, word)| (start..start + 16).map(move |at| (at, word)));
        let own = [(0x740, 107), (0xFA0A, 1), (0xFA0B, 16), (0xFA0D, 64), (0xFA28, 6), (0xFA48, 1)];
        let record = Arc::new(Mutex::new(Record { words: zones.chain(own).collect(), ..Record::default() }));
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let (address, shared) = (listener.local_addr().unwrap().to_string(), Arc::clone(&record));
        runtime.spawn(async move {
            for number in 0.. {
                let (socket, _) = listener.accept().await.unwrap();
                shared.lock().unwrap().connections.push(0);
                let client = Arc::new(Mutex::new(Client(Arc::clone(&shared), number)));
                tokio::spawn(wire::serve(socket, client, Options::new(Protocol::ModbusTcp)));
            }
        });
        let gateway = Self { home: Home::default(), address, record, _runtime: runtime };
        gateway.layout("line.toml", "");
        gateway
    }

    pub fn link(&self, name: &str) -> String {
        format!("[[link]]\nname = '{name}'\ndevice = 'srj'\naddress = '{}'\ninterval = '100ms'\n", self.address)
    }

    pub fn layout(&self, file: &str, more: &str) {
        self.home.file(file, self.link("furnace") + more);
    }

    pub fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap()
    }

    pub fn serve(&self, arguments: &[&str]) -> Running {
        let mut service = self.home.start(&[&["serve"], arguments].concat());
        assert!(service.line().starts_with("serving "));
        service
    }

    pub fn watch(&self) -> Running {
        self.home.start(&["watch", "line.toml", "--json"])
    }

    /// Gives zone 1 a PV that it has not had, and waits until each of the watchers shows it.
    pub fn show_on<'a>(&self, watchers: impl IntoIterator<Item = &'a mut Running>) {
        let word = *self.record().words.entry(PV).and_modify(|word| *word += 10).or_default();
        for watcher in watchers {
            until(watcher, |scan| scan["zones"][0]["pv"] == f64::from(word) / 10.0);
        }
    }
}

#[track_caller]
pub fn until(watcher: &mut Running, wanted: impl Fn(&Value) -> bool) -> Value {
    let started = Instant::now();
    loop {
        let scan = serde_json::from_str(&watcher.line()).unwrap();
        if wanted(&scan) {
            return scan;
        }
        assert!(started.elapsed() < DEADLINE, "{scan}");
    }
}

pub fn is_offline(scan: &Value) -> bool {
    let zones = scan["zones"].as_array().unwrap();
    zones.len() == 16 && zones.iter().all(|zone| zone["quality"] == "offline" && zone["pv"].is_null())
}

pub fn signal(process: &Running, signal: Signal) {
    kill(Pid::from_raw(process.child.id().cast_signed()), signal).unwrap();
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{text}");
}

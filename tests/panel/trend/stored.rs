//! A scripted plant with a real history behind it.

use std::sync::Arc;

use chrono::TimeDelta;
use tempfile::TempDir;
use zonetop::domain::decimal::Decimal;
use zonetop::domain::records::Sample;
use zonetop::domain::text::TomlFile;
use zonetop::domain::{Command, Response, Snapshot, Time, records};
use zonetop::history::{Note, Past, Records};
use zonetop::layout::Layout;
use zonetop::ui::Look;

use crate::driver::{Driver, start_time};
use crate::scripted::{Scripted, furnace, indicators, plant};

const LAYOUT: &str = "data_dir = 'data'
    [[link]]\nname = 'furnace'\ndevice = 'srj'\naddress = '127.0.0.1:1'
    [[link]]\nname = 'flue'\ndevice = 'jir'\naddress = '127.0.0.1:2'";

pub struct Stored {
    layout: Arc<Layout>,
    pub snapshot: Snapshot,
    _folder: TempDir,
}

/// So many seconds before the tests begin.
pub fn ago(seconds: i64) -> Time {
    start_time().to_utc() - TimeDelta::seconds(seconds)
}

impl Stored {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let layout = Layout::parse(&TomlFile { path: folder.path().join("plant.toml"), text: LAYOUT.into() }).unwrap();
        let mut snapshot = plant([furnace("furnace", 12), indicators()]);
        snapshot.records.recording = true;
        Self { layout: layout.into(), snapshot, _folder: folder }
    }

    /// Each sample is its age in seconds, oldest first, with PV, SV and MV in tenths.
    pub fn record(&self, zone: &str, unit: &str, samples: impl Iterator<Item = (i64, [Option<i64>; 3])>) {
        let sample = |(age, values): (i64, [Option<i64>; 3])| {
            let [pv, sv, mv] = values.map(|tenths| tenths.map(|tenths| Decimal::new(tenths, 1)));
            Sample { time: ago(age), pv, sv, mv, ..Sample::default() }
        };
        let mut past = Past::open(&self.layout).unwrap();
        past.add(zone, unit, &samples.map(sample).collect::<Vec<_>>()).unwrap();
        past.finish().unwrap();
    }

    pub fn alarm(&self, zone: &str, age: i64, label: &str) {
        let alarm = serde_json::json!({
            "id": age, "origin": "instrument", "place": zone, "raised": ago(age), "returned": ago(age - 1), "count": 1,
            "condition": {"source": zone, "name": "event1", "label": label, "priority": "high"},
            "chattering": false, "first_out": false, "unverified": false, "closed": true,
        });
        self.note(Note::Alarm(serde_json::from_value(alarm).unwrap()));
    }

    pub fn write(&self, zone: &str, age: i64, message: &str) {
        let mut entry = serde_json::json!({
            "time": ago(age), "action": "write", "user": "mika", "zone": zone, "place": zone, "key": "sv",
            "message": message,
        });
        entry["outcome"] = serde_json::to_value(zonetop::domain::Outcome::Confirmed).unwrap();
        self.note(Note::Audit(age, serde_json::from_value(entry).unwrap()));
    }

    fn note(&self, note: Note) {
        let records = Records::stored(Arc::clone(&self.layout)).with_journal();
        records.note(note);
        records.close();
    }

    pub async fn open(&self, size: (u16, u16), look: Look) -> (Driver, Scripted) {
        let (plant, records) = (Scripted::start(self.snapshot.clone()), Records::stored(Arc::clone(&self.layout)));
        plant.script().answer = Some(Box::new(move |command| match command {
            Command::Records(records::Command::Look(lookup)) => Some(records.look(lookup).map(Response::Records)),
            _ => None,
        }));
        (Driver::new(plant.service.clone(), size, look).await, plant)
    }
}

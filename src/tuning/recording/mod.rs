//! Samples from a CSV file: our own export, a logger's, or a spreadsheet's.

mod clock;

use std::path::Path;

use indexmap::IndexSet;

use super::Sample;
use crate::domain::text::table::{Row, Table};
use crate::domain::text::{FileError, same_name, suggestion};
use clock::Clock;

pub use clock::time_unit;

const LIMIT_MB: u64 = 256;
/// Fitting takes about 110 bytes a sample. This is 23 days of one a second.
const MAX_SAMPLES: usize = 2_000_000;
/// For the names of the file's zones, each counted with its place in the set.
const ZONE_NAMES_MB: usize = 16;
const ZONES_LISTED: usize = 8;

/// Which part of a file to take. Columns are headers or numbers from 1.
pub struct Selection<'a> {
    pub time: &'a str,
    pub mv: &'a str,
    pub pv: &'a str,
    /// Needed if the file has a `zone` column with more than one zone in it.
    pub zone: Option<&'a str>,
    /// Seconds in one unit of a time that is a plain number, if the file's word is not to be taken for it.
    pub time_unit: Option<f64>,
    /// The MV until the first one in the file, for a log that was started together with the step.
    pub mv_before: Option<f64>,
}

/// Times are seconds from the first sample.
pub fn load(path: &Path, selection: &Selection) -> Result<Vec<Sample>, FileError> {
    let fail = |message: &str| FileError::new(path, None, message);
    let table = Table::read_log(path, LIMIT_MB, &[selection.time, selection.mv, selection.pv])?;
    let (time, mv, pv) = (table.column(selection.time)?, table.column(selection.mv)?, table.column(selection.pv)?);
    if time == mv || time == pv || mv == pv {
        return Err(fail("time, MV and PV must be three different columns"));
    }
    let mut zones = Zones::new(&table, selection.zone).map_err(fail)?;
    let mut clock = Clock::new(&table, time, selection.time_unit);
    let mut readings = Vec::new();
    for row in table.rows() {
        let row = row?;
        if !zones.admits(&row).map_err(|why| table.error(&row, why))? {
            continue;
        }
        let reading = (table.number(&row, mv)?, table.number(&row, pv)?);
        if reading != (None, None) {
            if readings.len() == MAX_SAMPLES {
                let cure = "cut the file down to the hours around the step, or export it with --step";
                return Err(table.error(&row, format!("more than the limit of {MAX_SAMPLES} samples; {cure}")));
            }
            clock.read(&row)?;
            readings.push(reading);
        }
    }
    zones.check().map_err(|message| fail(&message))?;
    for (name, column, is_empty) in [
        ("MV", mv, readings.iter().all(|(mv, _)| mv.is_none())),
        ("PV", pv, readings.iter().all(|(_, pv)| pv.is_none())),
    ] {
        if is_empty && !readings.is_empty() {
            return Err(fail(&format!(
                "column {}, taken for the {name}, has no values; is it the right one?",
                column + 1
            )));
        }
    }
    let times = clock.finish().map_err(fail)?;
    let mut samples: Vec<Sample> =
        times.into_iter().zip(readings).map(|(time, (mv, pv))| Sample { time, mv, pv }).collect();
    if let Some((before, first)) = selection.mv_before.zip(samples.iter().position(|sample| sample.mv.is_some())) {
        // Readings of PV from before the first MV are then the baseline.
        let step = Sample { time: samples[first].time, mv: Some(before), pv: None };
        samples.reserve_exact(2);
        samples.insert(first, step);
        samples.insert(0, Sample { time: 0.0, ..step });
    }
    Ok(samples)
}

/// Keeps one zone's rows, because a mix would fit to nonsense.
struct Zones<'a> {
    column: Option<usize>,
    /// Our export has the id under `zone`, and the name beside it.
    names: Option<usize>,
    wanted: Option<&'a str>,
    seen: IndexSet<String>,
    seen_bytes: usize,
}

impl<'a> Zones<'a> {
    fn new(table: &Table, wanted: Option<&'a str>) -> Result<Self, &'static str> {
        let names = table.columns_named("name").first().copied();
        match (table.columns_named("zone").first().copied(), wanted) {
            (None, Some(_)) => Err("there is no column called zone to choose by; leave out --zone"),
            (column, _) => Ok(Self { column, names, wanted, seen: IndexSet::new(), seen_bytes: 0 }),
        }
    }

    fn admits(&mut self, row: &Row) -> Result<bool, String> {
        let Some(zone) = self.column.map(|column| row.cell(column)) else { return Ok(true) };
        let name = self.names.map(|column| row.cell(column));
        let zone = name.filter(|name| self.wanted.is_some_and(|wanted| is_same(name, wanted))).unwrap_or(zone);
        if !zone.is_empty() && !self.seen.contains(zone) {
            self.seen_bytes += zone.len() + 80;
            if self.seen_bytes > ZONE_NAMES_MB << 20 {
                return Err(format!(
                    "the column zone has more than the limit of {ZONE_NAMES_MB} MB of different names; if they are no zones, rename it"
                ));
            }
            self.seen.insert(zone.into());
        }
        Ok(self.wanted.map_or(self.seen.len() <= 1, |wanted| is_same(zone, wanted)))
    }

    fn check(&self) -> Result<(), String> {
        let names = || self.seen.iter().map(String::as_str);
        let more = (self.seen.len() > ZONES_LISTED).then_some("…");
        let listed = names().take(ZONES_LISTED).chain(more).collect::<Vec<_>>().join(", ");
        let count = names().filter(|zone| self.wanted.is_none_or(|wanted| is_same(zone, wanted))).count();
        match (count, self.wanted) {
            (0, Some(wanted)) => Err(format!("no zone {wanted:?} among {listed}{}", suggestion(wanted, names()))),
            (0 | 1, _) => Ok(()),
            (_, None) => Err(format!("the file holds {count} zones ({listed}); choose one with --zone")),
            (_, Some(wanted)) => Err(format!("{count} zones are spelt like {wanted:?}; rename one in the file")),
        }
    }
}

/// A spreadsheet's export puts an apostrophe before text that could be taken for a formula.
fn is_same(zone: &str, wanted: &str) -> bool {
    same_name(zone.trim_start_matches('\''), wanted.trim_start_matches('\''))
}

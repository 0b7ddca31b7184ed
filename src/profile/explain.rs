//! The `[explain]` tables: which settings explain an alarm, where it trips, and what the instrument does about it.

use indexmap::IndexMap;
use serde::Deserialize;
use toml::{Table, Value};

use super::file::read;
use super::merge::rewrite_text;
use super::{Expr, ItemId, parse};
use crate::domain::text::{Scalar, suggestion};

#[derive(Debug, Default)]
pub struct Explain {
    pub items: Vec<ItemId>,
    /// The first that holds applies.
    pub trips: Vec<TripRule>,
    /// All that hold apply.
    pub notes: Vec<NoteRule>,
}

/// The PV at which an alarm comes.
#[derive(Debug)]
pub struct TripRule {
    pub when: Option<Expr>,
    pub above: Option<Expr>,
    pub below: Option<Expr>,
}

#[derive(Debug)]
pub struct NoteRule {
    pub when: Option<Expr>,
    pub say: String,
    pub warn: bool,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct ExplainFile {
    items: Vec<String>,
    trips: Vec<TripFile>,
    notes: Vec<NoteFile>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TripFile {
    #[serde(rename = "if")]
    when: Option<Scalar>,
    above: Option<Scalar>,
    below: Option<Scalar>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NoteFile {
    #[serde(rename = "if")]
    when: Option<Scalar>,
    say: String,
    #[serde(default)]
    warn: bool,
}

/// What the tables' names are resolved with.
pub(super) struct Sources<'a> {
    pub tables: &'a IndexMap<String, Table>,
    pub item: &'a dyn Fn(&str) -> Result<ItemId, String>,
    pub name: &'a dyn Fn(&str) -> Result<Expr, String>,
}

impl Sources<'_> {
    /// The named tables as one, with `{n}` standing for the number that the alarm's label ends in.
    pub fn explain(&self, names: &[String], label: &str) -> Result<Explain, String> {
        let number = &label[label.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
        let mut all = Explain::default();
        for name in names {
            let close = || suggestion(name, self.tables.keys().map(String::as_str));
            let table = self.tables.get(name).ok_or_else(|| format!("there is no [explain.{name}]{}", close()))?;
            let mut table = Value::Table(table.clone());
            rewrite_text(&mut table, &|text| text.replace("{n}", number));
            let added = read(table.try_into().unwrap_or_default()).and_then(|file| self.add(file, &mut all));
            added.map_err(|why| format!("in [explain.{name}], for the alarm {label:?}: {why}"))?;
        }
        Ok(all)
    }

    fn add(&self, file: ExplainFile, all: &mut Explain) -> Result<(), String> {
        let expr = |text: Option<Scalar>| text.map(|text| parse::parse(&text.0, &|name| (self.name)(name))).transpose();
        for key in &file.items {
            all.items.push((self.item)(key)?);
        }
        for TripFile { when, above, below } in file.trips {
            all.trips.push(TripRule { when: expr(when)?, above: expr(above)?, below: expr(below)? });
        }
        for NoteFile { when, say, warn } in file.notes {
            all.notes.push(NoteRule { when: expr(when)?, say, warn });
        }
        Ok(())
    }
}

impl Explain {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let trips = self.trips.iter().flat_map(|trip| [&trip.when, &trip.above, &trip.below]);
        trips.chain(self.notes.iter().map(|note| &note.when)).flatten()
    }
}

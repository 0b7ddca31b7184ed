//! Bounds the memory that a profile takes: series, `like`, types and shared rules multiply what its file says.

use std::cell::Cell;

use toml::{Table, Value};

const LIMIT_MB: usize = 64;
/// Compiling refuses types that are nested more deeply.
const MAX_NESTING: usize = 12;
/// The keys that hold expressions, which take up to a node for each character.
const EXPRESSIONS: [&str; 8] = ["if", "min", "max", "decimals", "per", "factory", "above", "below"];

/// Estimated bytes so far.
#[derive(Default)]
pub struct Budget(Cell<usize>);

impl Budget {
    /// Counts this many copies of the table.
    pub fn copy(&self, table: &Table, copies: usize) -> Result<(), String> {
        self.spend(size_of_table(table).saturating_mul(copies))
    }

    /// Counts what compiling copies: the shared rules and a type into each item, and explanations into each alarm.
    pub fn compile(&self, profile: &Table) -> Result<(), String> {
        let shared: usize =
            ["read_only", "engineering", "warns"].iter().filter_map(|key| profile.get(*key)).map(size_of_value).sum();
        for item in members(profile, "item").chain(members(profile, "given")) {
            self.spend(shared)?;
            self.inherit(profile, item, 0)?;
        }
        for alarm in members(profile, "zone").flat_map(|kind| members(kind, "alarms")) {
            // Each `{n}` becomes the number in the label.
            let label = alarm.get("label").and_then(Value::as_str).unwrap_or_default();
            let copies = 1 + label.matches(|c: char| c.is_ascii_digit()).count() / 3;
            let lists = [Some(alarm), alarm.get("renamed").and_then(Value::as_table)];
            let names = lists.into_iter().filter_map(|table| table?.get("explain")?.as_array()).flatten();
            names.filter_map(|name| named(profile, "explain", name)).try_for_each(|table| self.copy(table, copies))?;
        }
        Ok(())
    }

    fn inherit(&self, profile: &Table, keys: &Table, depth: usize) -> Result<(), String> {
        members(keys, "when").try_for_each(|case| self.inherit(profile, case, depth))?;
        match keys.get("type").and_then(|name| named(profile, "type", name)) {
            Some(inherited) if depth < MAX_NESTING => {
                self.copy(inherited, 1)?;
                self.inherit(profile, inherited, depth + 1)
            }
            _ => Ok(()),
        }
    }

    pub fn spend(&self, bytes: usize) -> Result<(), String> {
        self.0.update(|spent| spent.saturating_add(bytes));
        if self.0.get() > LIMIT_MB << 20 {
            return Err(format!(
                "with its series, types and rules written out, the profile is larger than the limit of {LIMIT_MB} MB; \
                 leave out what is not needed"
            ));
        }
        Ok(())
    }
}

/// The tables in the list or table at this key.
fn members<'a>(table: &'a Table, key: &str) -> impl Iterator<Item = &'a Table> + use<'a> {
    let listed = table.get(key).and_then(Value::as_array).into_iter().flatten();
    let keyed = table.get(key).and_then(Value::as_table).into_iter().flat_map(Table::values);
    listed.chain(keyed).filter_map(Value::as_table)
}

fn named<'a>(profile: &'a Table, kind: &str, name: &Value) -> Option<&'a Table> {
    profile.get(kind)?.get(name.as_str()?)?.as_table()
}

fn size_of_table(table: &Table) -> usize {
    let nodes = EXPRESSIONS.iter().filter_map(|key| table.get(*key)?.as_str()).map(str::len).sum::<usize>();
    400 + 64 * nodes + table.iter().map(|(key, value)| 60 + key.len() + size_of_value(value)).sum::<usize>()
}

fn size_of_value(value: &Value) -> usize {
    100 + match value {
        Value::String(text) => 32 + text.len(),
        Value::Array(values) => 300 + values.iter().map(size_of_value).sum::<usize>(),
        Value::Table(table) => size_of_table(table),
        _ => 0,
    }
}

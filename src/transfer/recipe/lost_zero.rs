//! Finds the zones in a CSV recipe that a spreadsheet may have changed: it takes 1.10 for a number, and saves 1.1.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::{Recipe, RecipeRow};
use crate::layout::Layout;
use crate::model::Snapshot;

impl Recipe {
    /// A sentence for each number that may stand for another of the plant's zones.
    pub(super) fn doubts(&self, layout: &Layout, snapshot: &Snapshot) -> Vec<String> {
        let written: HashSet<&str> = self.rows.iter().map(|row| row.zone.as_str()).collect();
        let mut doubts = IndexMap::new();
        // A recipe that has both spellings has kept its zeros.
        for row in self.rows.iter().filter(|row| !written.contains(format!("{}0", row.zone).as_str())) {
            doubts.entry(&row.zone).or_insert_with(|| row.doubt(layout, snapshot).map(|doubt| (row.line, doubt)));
        }
        doubts.into_values().flatten().map(|(line, doubt)| format!("Check line {line}: {doubt}.")).collect()
    }
}

impl RecipeRow {
    pub(super) fn doubt(&self, layout: &Layout, snapshot: &Snapshot) -> Option<String> {
        let (whole, fraction) = self.zone.split_once('.').filter(|_| self.is_from_csv)?;
        if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let taken = layout.zone_id(&self.zone).ok()?;
        let (longer, other) = ["0", "00"].iter().find_map(|zeros| {
            let longer = format!("{}{zeros}", self.zone);
            let id = layout.zone_id(&longer).ok()?;
            (id != taken && (snapshot.zone(&id).is_some() || layout.zone(&id).is_some())).then_some((longer, id))
        })?;
        Some(format!(
            "zone {zone} is taken for {taken}, but a spreadsheet also saves {longer} as {zone}; \
             write {taken} or {other}, which it leaves alone",
            zone = self.zone
        ))
    }
}

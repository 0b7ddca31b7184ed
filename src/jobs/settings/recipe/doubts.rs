//! Finds the rows of a recipe that may reach other zones than were meant.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::{Recipe, RecipeRow, near_key};
use crate::domain::Snapshot;
use crate::domain::text::same_name;
use crate::layout::Layout;

impl Recipe {
    /// Sentences for the plan.
    pub(super) fn doubts(&self, layout: &Layout, snapshot: &Snapshot) -> Vec<String> {
        let written: HashSet<&str> = self.rows.iter().map(|row| row.zone.as_str()).collect();
        let mut groups = HashMap::<String, IndexSet<&str>>::new();
        for group in layout.links.iter().flat_map(|link| link.zones.values()).filter_map(|zone| zone.group.as_deref()) {
            groups.entry(near_key(group)).or_default().insert(group);
        }
        let doubt = |row: &RecipeRow| {
            // A recipe that has both spellings has kept its zeros.
            let lost_zero =
                row.lost_zero(layout, snapshot).filter(|_| !written.contains(format!("{}0", row.zone).as_str()));
            let doubt = lost_zero.or_else(|| row.split_group(groups.get(&near_key(&row.zone))?, &written))?;
            Some(format!("Check line {}: {doubt}.", row.line))
        };
        let mut seen = HashSet::new();
        self.rows.iter().filter(|row| seen.insert(&row.zone)).filter_map(doubt).collect()
    }
}

impl RecipeRow {
    /// A slip in one zone's `group` makes a second group, which the row does not reach.
    fn split_group(&self, alike: &IndexSet<&str>, written: &HashSet<&str>) -> Option<String> {
        let own = alike.iter().find(|group| same_name(group, &self.zone))?;
        let other = alike.iter().find(|group| !written.iter().any(|zone| same_name(zone, group)))?;
        Some(format!("the layout has a group {other:?} beside {own:?}, and this row leaves its zones out"))
    }

    /// A spreadsheet takes 1.10 for a number, and saves it as 1.1.
    pub(super) fn lost_zero(&self, layout: &Layout, snapshot: &Snapshot) -> Option<String> {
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

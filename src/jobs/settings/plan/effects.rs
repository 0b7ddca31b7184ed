//! What one write does to the other registers, as far as the profile tells.

use std::collections::{BTreeMap, HashMap};

use super::write_order::{WriteOrder, is_sweeping};
use crate::domain::Access;
use crate::jobs::settings::Value;
use crate::jobs::settings::register_image::{Cell, Owner, RegisterImage, is_restorable};
use crate::profile::Resets;

/// Weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// It should stay as it is, but an instrument may know better.
    Touched,
    /// Its range has moved away from its value, which the instrument may pull along.
    Stranded,
    Rescaled,
    Reset,
}

/// Puts the word in the bank with all that follows from it. `recorded` is what read-only words were in the file.
pub fn write(
    bank: &mut RegisterImage,
    ranks: &WriteOrder,
    recorded: &HashMap<Cell, &Value>,
    (cell, word): (Cell, u16),
) -> BTreeMap<Cell, Effect> {
    let dependents = ranks.dependents(cell.item);
    let dependent = |other: &Cell| dependents.contains(&other.item) && (cell.area.is_none() || cell.area == other.area);
    let watched = if dependents.is_empty() { Vec::new() } else { within(bank, cell.owner, dependent) };
    let before: Vec<_> = watched.iter().map(|&other| (bank.format(other), bank.limits(other))).collect();
    bank.words.insert(cell, Ok(word));
    let mut effects = reset(bank, ranks, recorded, cell);
    for (other, (format, limits)) in watched.into_iter().zip(before) {
        let now = bank.limits(other);
        let outside = || {
            let own = now.as_ref().ok().and_then(|limits| limits.first());
            own.zip(bank.reading(other)).is_some_and(|(own, (_, value))| !own.contains(value))
        };
        effects.entry(other).or_insert(if bank.format(other) != format {
            Effect::Rescaled
        } else if now != limits && outside() {
            Effect::Stranded
        } else {
            Effect::Touched
        });
    }
    effects
}

/// The cells of this owner, or for a shared word all of the unit's.
fn within(bank: &RegisterImage, owner: Owner, test: impl Fn(&Cell) -> bool) -> Vec<Cell> {
    let reached = |other: &Cell| other.owner == owner || !matches!(owner, Owner::Zone(_));
    bank.words.keys().copied().filter(|other| reached(other) && test(other)).collect()
}

fn reset(
    bank: &mut RegisterImage,
    ranks: &WriteOrder,
    recorded: &HashMap<Cell, &Value>,
    cell: Cell,
) -> BTreeMap<Cell, Effect> {
    let profile = std::sync::Arc::clone(&bank.profile);
    let mut reached = match &profile[cell.item].resets {
        Resets::Items(items) if items.is_empty() => Vec::new(),
        Resets::Items(items) => within(bank, cell.owner, |other| items.contains(&other.item)),
        Resets::Zone => within(bank, cell.owner, |other| matches!(other.owner, Owner::Zone(_))),
        Resets::Unit => within(bank, Owner::Unit, |other| other.owner != Owner::Gateway),
    };
    reached.sort_by_key(|other| (is_restorable(&profile[other.item]), ranks.rank(other.item)));
    let mut effects = BTreeMap::new();
    for other in reached.into_iter().filter(|&other| other != cell) {
        let item = &profile[other.item];
        let word = if item.access == Access::Ro {
            // Worked out from other items if the profile can, such as a scale from the input type.
            let derived = item.factory.as_ref().is_some_and(|factory| !factory.names().is_empty());
            let filed = || as_recorded(bank, other, recorded.get(&other)?);
            if derived { factory(bank, other) } else { filed() }
        } else if !is_restorable(item) {
            None
        } else if is_sweeping(item) {
            // If these undid each other, no order could set both.
            effects.insert(other, Effect::Touched);
            None
        } else {
            effects.insert(other, Effect::Reset);
            factory(bank, other)
        };
        bank.words.extend(word.map(|word| (other, Ok(word))));
    }
    effects
}

fn factory(bank: &RegisterImage, cell: Cell) -> Option<u16> {
    let value = bank.view(cell).eval(bank.profile[cell.item].factory.as_ref()?).ok()?;
    let format = bank.format(cell).ok()?;
    format.encode(value.floor(format.decimals))
}

fn as_recorded(bank: &RegisterImage, cell: Cell, value: &Value) -> Option<u16> {
    let format = bank.format(cell).ok()?;
    format.encode(format.parse(&value.text).ok()?)
}

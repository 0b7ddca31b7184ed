//! The safe order of a profile's settings, derived from what scales, limits, locks and resets what.

use std::collections::{BTreeSet, HashMap};

use crate::jobs::settings::register_image::is_restorable;
use crate::profile::{Item, ItemId, Profile, Resets};

pub struct WriteOrder {
    /// All that an item rests on, however indirectly, itself included.
    rests_on: HashMap<ItemId, BTreeSet<ItemId>>,
    /// The settings whose scaling, range or locks name an item.
    dependents: HashMap<ItemId, Vec<ItemId>>,
}

/// A change of it resets a whole zone or unit.
pub fn resets_all(item: &Item) -> bool {
    !matches!(item.resets, Resets::Items(_))
}

impl WriteOrder {
    pub fn of(profile: &Profile) -> Self {
        let mut direct = HashMap::<ItemId, Vec<ItemId>>::new();
        let mut dependents = HashMap::<ItemId, Vec<ItemId>>::new();
        for item in profile.items() {
            direct.entry(item.id).or_default().extend(&item.checked_by);
            for &base in item.checked_by.iter().filter(|&&base| base != item.id && is_restorable(item)) {
                dependents.entry(base).or_default().push(item.id);
            }
            let swept = profile.items().filter(|other| other.scope == item.scope && !resets_all(other));
            let reset: Vec<ItemId> = match &item.resets {
                Resets::Items(items) => items.clone(),
                Resets::Zone | Resets::Unit => {
                    swept.filter(|other| is_restorable(other)).map(|other| other.id).collect()
                }
            };
            for other in reset {
                direct.entry(other).or_default().push(item.id);
            }
        }
        let closure = |start: ItemId| {
            let (mut all, mut open) = (BTreeSet::from([start]), vec![start]);
            while let Some(next) = open.pop() {
                open.extend(direct.get(&next).into_iter().flatten().filter(|&&base| all.insert(base)));
            }
            (start, all)
        };
        Self { rests_on: profile.items().map(|item| closure(item.id)).collect(), dependents }
    }

    /// Higher than that of everything it rests on. The two of a pair rest on each other, and so are equal.
    pub fn rank(&self, item: ItemId) -> usize {
        self.rests_on.get(&item).map_or(0, BTreeSet::len)
    }

    /// What must be in place before it is written.
    pub fn before(&self, item: ItemId) -> impl Iterator<Item = ItemId> {
        let rank = self.rank(item);
        self.rests_on.get(&item).into_iter().flatten().copied().filter(move |&base| self.rank(base) < rank)
    }

    pub fn dependents(&self, item: ItemId) -> &[ItemId] {
        self.dependents.get(&item).map_or(&[], Vec::as_slice)
    }
}

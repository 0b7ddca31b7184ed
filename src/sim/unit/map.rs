//! Maps each register address to its item and zone.

use crate::profile::{ItemId, Profile, Scope};
use crate::sim::ModuleWords;

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub address: u16,
    pub item: ItemId,
    /// For a module's item, its first channel.
    pub slot: u16,
}

/// In order of address.
#[derive(Debug)]
pub struct Map(Vec<Entry>);

impl Map {
    pub fn new(profile: &Profile, stride: Option<u16>, words: ModuleWords) -> Self {
        let mut entries = Vec::new();
        let capacity = |kind: usize| profile.kinds[kind].count.min(stride.unwrap_or(u16::MAX));
        for item in profile.items() {
            let places: Vec<(u16, u16)> = match item.scope {
                Scope::Zone(kind) => (0..capacity(kind)).map(|slot| (slot, slot)).collect(),
                Scope::Module => (0..capacity(0))
                    .filter_map(|offset| Some((offset, words.slot_at(offset, profile.link.module_size)?)))
                    .filter(|&(_, slot)| slot < capacity(0))
                    .collect(),
                Scope::Unit | Scope::Gateway | Scope::Given => vec![(0, 0)],
            };
            let base = profile.address(item, stride);
            let entry = |(offset, slot)| Some(Entry { address: base?.checked_add(offset)?, item: item.id, slot });
            entries.extend(places.into_iter().filter_map(entry));
        }
        entries.sort_by_key(|entry| entry.address);
        Self(entries)
    }

    /// The entries from `first` to `last`, both included.
    pub fn between(&self, first: u16, last: u16) -> &[Entry] {
        let from = &self.0[self.0.partition_point(|entry| entry.address < first)..];
        &from[..from.partition_point(|entry| entry.address <= last)]
    }

    pub fn at(&self, address: u16) -> Option<Entry> {
        self.between(address, address).first().copied()
    }
}

impl ModuleWords {
    /// The first channel of the module whose word lies `offset` into a per-module item.
    pub(in crate::sim) fn slot_at(self, offset: u16, module_size: u16) -> Option<u16> {
        match self {
            Self::Packed | Self::Inconclusive => offset.checked_mul(module_size),
            Self::Spaced => offset.is_multiple_of(module_size).then_some(offset),
            Self::Repeated => Some(offset - offset % module_size),
        }
    }
}

//! Works out where a profile's items lie in one unit's address space.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::read_plan::Read;
use super::read_rules::Scaling;
use crate::domain::format::RegisterAddress;
use crate::layout::Place;
use crate::profile::{Item, ItemId, Profile, Refresh, Scope};

/// The registers of one item: one for each zone, or a single one.
#[derive(Clone, Copy, Debug)]
struct Block {
    item: ItemId,
    address: RegisterAddress,
    length: u16,
    first_cell: usize,
}

/// One register of an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Register {
    pub address: RegisterAddress,
    pub item: ItemId,
    /// From the start of the item's block.
    pub offset: u16,
    /// Its index in the unit's store.
    pub cell: usize,
}

/// Where in an item's block the word of module m lies. Where the manual does not say, the driver finds out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModuleWords {
    /// At offset m.
    Packed,
    /// At the module's first channel, and perhaps at its others too.
    Spaced,
    /// Both places are read, and believed if they agree. Neither is written.
    Unknown,
}

/// What a zone of one kind needs, in the order in which it is first read.
#[derive(Debug)]
pub struct Needs {
    pub presence: Vec<ItemId>,
    pub essentials: Vec<ItemId>,
    /// Essential too, unless the zone turns out to have an input that does without them.
    pub conditional: Vec<ItemId>,
    pub live: Vec<ItemId>,
}

#[derive(Debug)]
pub struct Map {
    pub profile: Arc<Profile>,
    pub stride: Option<u16>,
    pub module_words: ModuleWords,
    /// The gateway's state word for each controller. Empty where there is no such table.
    pub controllers: Vec<ItemId>,
    /// By zone kind.
    pub needs: Vec<Needs>,
    /// The items that scale another.
    pub scalers: BTreeSet<ItemId>,
    by_item: Vec<Option<Block>>,
    by_address: Vec<Block>,
}

impl Map {
    pub fn new(profile: &Arc<Profile>, stride: Option<u16>, scaling: Scaling) -> Self {
        let slots = |kind: usize| profile.kinds[kind].count.min(stride.unwrap_or(u16::MAX));
        let mut cells = 0;
        let block = |item: &Item| {
            let length = match item.scope {
                Scope::Zone(kind) => slots(kind),
                Scope::Module => slots(0),
                _ => 1,
            };
            let address = profile.address(item, stride).filter(|first| first.checked_add(length - 1).is_some())?;
            cells += usize::from(length);
            Some(Block { item: item.id, address, length, first_cell: cells - usize::from(length) })
        };
        let by_item: Vec<Option<Block>> = profile.items().map(block).collect();
        let mut by_address: Vec<Block> = by_item.iter().flatten().copied().collect();
        by_address.sort_by_key(|block| block.address);
        let modules = slots(0).div_ceil(profile.link.module_size);
        Self {
            controllers: profile.controller_table().take(modules.into()).collect(),
            needs: (0..profile.kinds.len()).map(|kind| Needs::of(profile, kind, scaling)).collect(),
            scalers: profile.items().flat_map(|item| item.scaled_by.iter().copied()).collect(),
            module_words: if profile.link.module_probe.is_some() { ModuleWords::Unknown } else { ModuleWords::Spaced },
            profile: Arc::clone(profile),
            stride,
            by_item,
            by_address,
        }
    }

    pub fn cells(&self) -> usize {
        self.by_address.iter().map(|block| usize::from(block.length)).sum()
    }

    /// How many zones of this kind the map has room for.
    pub fn slots(&self, kind: usize) -> u16 {
        self.profile.kinds[kind].count.min(self.stride.unwrap_or(u16::MAX))
    }

    pub fn module(&self, place: Place) -> u16 {
        place.slot / self.profile.link.module_size
    }

    pub fn module_slots(&self, module: u16) -> Range<u16> {
        let size = self.profile.link.module_size;
        module * size..((module + 1) * size).min(self.slots(0))
    }

    /// The register that holds a zone's item; two if it is one of them, and none if the zone has no such item.
    pub fn registers(&self, item: ItemId, place: Place) -> impl Iterator<Item = Register> + use<> {
        let module = self.module(place);
        let spaced = module * self.profile.link.module_size;
        let (first, second) = match (self.profile[item].scope, self.module_words) {
            (scope, _) if !scope.reaches(place.kind) => (None, None),
            (Scope::Zone(_), _) => (Some(place.slot), None),
            (Scope::Module, ModuleWords::Packed) => (Some(module), None),
            (Scope::Module, ModuleWords::Spaced) => (Some(spaced), None),
            (Scope::Module, ModuleWords::Unknown) => (Some(spaced), Some(module).filter(|&packed| packed != spaced)),
            _ => (Some(0), None),
        };
        let block = self.by_item.get(item.index()).copied().flatten();
        [first, second].into_iter().flatten().filter_map(move |offset| block?.register(offset))
    }

    pub fn register(&self, item: ItemId, place: Place) -> Option<Register> {
        self.registers(item, place).next()
    }

    /// The registers that a read covers, ascending.
    pub fn within(&self, read: Read) -> impl Iterator<Item = Register> {
        let last = *read.addresses().end();
        let from = self.by_address.partition_point(|block| block.address + (block.length - 1) < read.start);
        self.by_address[from..].iter().take_while(move |block| block.address <= last).flat_map(move |block| {
            (read.start.saturating_sub(block.address)..=last - block.address).map_while(|offset| block.register(offset))
        })
    }

    pub fn all(&self) -> impl Iterator<Item = Register> {
        self.within(Read { start: 0, count: u16::MAX })
    }

    /// `pv 1-64, sv_monitor 1-12`.
    pub fn about(&self, read: Read) -> String {
        const MOST: usize = 6;
        let registers: Vec<Register> = self.within(read).collect();
        let items = registers.chunk_by(|a, b| a.item == b.item);
        let more = items.clone().count().saturating_sub(MOST);
        let mut names: Vec<String> = (items.take(MOST))
            .map(|run| {
                let key = &self.profile[run[0].item].key;
                match self.by_item[run[0].item.index()] {
                    Some(Block { length: 2.., .. }) => {
                        format!("{key} {}", crate::domain::text::runs(run.iter().map(|register| register.offset + 1)))
                    }
                    _ => key.clone(),
                }
            })
            .collect();
        names.extend((more > 0).then(|| format!("{more} more")));
        names.join(", ")
    }
}

impl Block {
    fn register(self, offset: u16) -> Option<Register> {
        let cell = self.first_cell + usize::from(offset);
        (offset < self.length).then(|| Register { address: self.address + offset, item: self.item, offset, cell })
    }
}

impl Needs {
    fn of(profile: &Profile, kind: usize, scaling: Scaling) -> Self {
        let zone = &profile.kinds[kind];
        let live = profile.items_of(kind).filter(|item| item.refresh == Refresh::Live).map(|item| item.id);
        let conditional = if scaling == Scaling::AllAtOnce { Vec::new() } else { profile.sometimes_essential(kind) };
        let mut essentials = profile.essentials(kind);
        essentials.retain(|item| profile[*item].refresh != Refresh::Live && !conditional.contains(item));
        Self {
            presence: zone.used.iter().flat_map(|used| profile.needs(used)).collect(),
            essentials,
            conditional,
            live: live.collect(),
        }
    }
}

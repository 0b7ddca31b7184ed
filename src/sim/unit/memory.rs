//! A unit's registers, item by item, and their factory values.

use std::sync::Arc;

use crate::domain::decimal::Decimal;
use crate::layout::Givens;
use crate::profile::{Item, ItemId, Missing, Profile, Registers, Scope, View};

#[derive(Clone, Debug)]
pub struct Memory {
    pub profile: Arc<Profile>,
    pub cells: Vec<u16>,
    /// Where each item's cells begin, and where the last one's end.
    starts: Arc<[usize]>,
    givens: Arc<Givens>,
}

/// The memory as one zone sees it.
#[derive(Clone, Copy)]
pub struct SlotRegisters<'a> {
    memory: &'a Memory,
    slot: u16,
    /// By item: those that still wait for their factory value.
    unset: &'a [bool],
}

impl Registers for SlotRegisters<'_> {
    fn register(&self, item: &Item) -> Option<u16> {
        (self.unset.get(item.id.index()) != Some(&true)).then(|| self.memory.raw(item.id, self.slot))
    }

    fn given(&self, item: &Item) -> Option<Decimal> {
        self.memory.givens.get(&item.key).copied()
    }

    fn channel(&self) -> u16 {
        self.slot + 1
    }
}

impl Memory {
    /// As it leaves the factory.
    pub fn new(profile: Arc<Profile>, givens: Arc<Givens>) -> Self {
        let mut starts = vec![0];
        for item in profile.items() {
            let count = match item.scope {
                Scope::Zone(kind) => profile.kinds[kind].count,
                Scope::Module => profile.kinds[0].count.div_ceil(profile.link.module_size),
                Scope::Unit | Scope::Gateway | Scope::Given => 1,
            };
            starts.push(starts[item.id.index()] + usize::from(count));
        }
        let all: Vec<ItemId> = profile.items().map(|item| item.id).collect();
        let mut memory = Self { cells: vec![0; starts[all.len()]], starts: starts.into(), profile, givens };
        memory.restore_factory(&all, 0);
        for ends in memory.starts.windows(2) {
            let first = memory.cells[ends[0]];
            memory.cells[ends[0]..ends[1]].fill(first);
        }
        memory
    }

    /// The factory's memory for another profile of the same instrument.
    pub fn sibling(&self, profile: Arc<Profile>) -> Self {
        Self::new(profile, Arc::clone(&self.givens))
    }

    /// The index of the cell that the zone in `slot` sees.
    pub fn cell(&self, id: ItemId, slot: u16) -> usize {
        let offset = if self.profile[id].scope == Scope::Module { slot / self.profile.link.module_size } else { slot };
        (self.starts[id.index()] + usize::from(offset)).min(self.starts[id.index() + 1] - 1)
    }

    pub fn raw(&self, id: ItemId, slot: u16) -> u16 {
        self.cells[self.cell(id, slot)]
    }

    pub fn put_raw(&mut self, id: ItemId, slot: u16, register: u16) {
        let cell = self.cell(id, slot);
        self.cells[cell] = register;
    }

    pub fn view(&self, slot: u16) -> View<'_, SlotRegisters<'_>> {
        View { profile: &self.profile, registers: SlotRegisters { memory: self, slot, unset: &[] } }
    }

    /// In engineering units; the bare register where the scaling is undefined.
    pub fn value(&self, id: ItemId, slot: u16) -> Decimal {
        self.view(slot).value(id).unwrap_or_else(|_| i64::from(self.raw(id, slot)).into())
    }

    /// The register nearest to `value`.
    pub fn encode(&self, id: ItemId, slot: u16, value: Decimal) -> u16 {
        saturate(Decimal::round(value.to_f64(), self.value(id, slot).places()).units(), self.profile[id].marks.signed)
    }

    /// Stores the nearest value that there is a register for, and does nothing else.
    pub fn put(&mut self, id: ItemId, slot: u16, value: Decimal) {
        self.put_raw(id, slot, self.encode(id, slot, value));
    }

    /// The nearest value within the item's range.
    pub fn within_limits(&self, id: ItemId, slot: u16, value: Decimal) -> Decimal {
        let limits = self.view(slot).limits(id).unwrap_or_default();
        let value = limits.min.map_or(value, |min| value.max(min));
        limits.max.map_or(value, |max| value.min(max))
    }

    /// Factory values name other items, so each is worked out after those that it needs.
    pub fn restore_factory(&mut self, items: &[ItemId], slot: u16) {
        let profile = Arc::clone(&self.profile);
        let mut unset = vec![false; self.starts.len()];
        for id in items {
            unset[id.index()] = true;
        }
        let mut stack: Vec<ItemId> = items.iter().rev().copied().collect();
        while let Some(id) = stack.pop() {
            unset[id.index()] = false;
            let Some(factory) = &profile[id].factory else { continue };
            let view = View { profile: &profile, registers: SlotRegisters { memory: self, slot, unset: &unset } };
            match view.value(id).and_then(|_| view.eval(factory)) {
                Ok(value) => self.put(id, slot, value),
                Err(Missing::Unread(needed)) => stack.extend([id, needed]),
                Err(_) => {}
            }
        }
    }
}

pub fn saturate(units: i64, signed: bool) -> u16 {
    if signed {
        i16::try_from(units).unwrap_or(if units < 0 { i16::MIN } else { i16::MAX }).cast_unsigned()
    } else {
        u16::try_from(units.max(0)).unwrap_or(u16::MAX)
    }
}

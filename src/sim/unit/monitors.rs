//! Shows a zone's process in its read-only registers.

use super::memory::saturate;
use super::reader::Reader;
use crate::domain::decimal::Decimal;
use crate::domain::{Access, Shape};
use crate::profile::ItemId;
use crate::sim::process::{Channel, Duty, Flag};

#[derive(Clone, Copy, Debug)]
enum Quantity {
    Pv,
    Sv,
    Mv,
    Current,
    Soaked,
}

#[derive(Clone, Copy, Debug)]
struct Gauge {
    quantity: Quantity,
    cell: usize,
    /// Digits for each 1 of the quantity.
    scale: f64,
    signed: bool,
}

#[derive(Clone, Copy, Debug)]
struct Lamp {
    flag: Flag,
    cell: usize,
    mask: u16,
}

/// The cells and their scaling, looked up once for each change of settings.
#[derive(Clone, Debug, Default)]
pub struct Monitors {
    gauges: Vec<Gauge>,
    lamps: Vec<Lamp>,
}

impl Monitors {
    pub fn new(reader: &Reader) -> Self {
        let (memory, zone, slot) = (reader.memory, reader.zone(), reader.slot);
        let id = |key| reader.item(key).map(|item| item.id);
        let gauge = |(quantity, id): (Quantity, Option<ItemId>)| {
            let item = Some(&memory.profile[id?]).filter(|item| item.access == Access::Ro)?;
            let tick = if matches!(quantity, Quantity::Soaked) { reader.tick(item.id) } else { 1.0 };
            let scale = 10_f64.powi(memory.value(item.id, slot).places().into()) / tick;
            Some(Gauge { quantity, cell: memory.cell(item.id, slot), scale, signed: item.marks.signed })
        };
        let shown = [
            (Quantity::Pv, Some(zone.pv)),
            (Quantity::Sv, zone.sv),
            (Quantity::Mv, zone.mv),
            (Quantity::Current, id("ct1")),
            (Quantity::Soaked, id("soak_elapsed")),
        ];

        let mut lamps: Vec<Lamp> = Vec::new();
        let mut light = |flag, id, bit: u8| {
            // Of two heater break alarms, only the first has a current transformer.
            if lamps.iter().all(|lamp| lamp.flag != flag) {
                lamps.push(Lamp { flag, cell: memory.cell(id, slot), mask: 1 << bit });
            }
        };
        for (flag, rule) in zone.alarms.iter().filter_map(|rule| Some((flag(&rule.name)?, rule))) {
            light(flag, rule.item, rule.bit.unwrap_or(0));
        }
        if let Some(item) = reader.item("interlock_release").filter(|item| item.access == Access::Rw) {
            light(Flag::Interlocked, item.id, 0);
        }
        for (key, label) in [("status", "Heating output on"), ("output_state", "OUT1")] {
            if let Some((id, bit)) = id(key).and_then(|id| Some((id, reader.bit(id, label)?))) {
                light(Flag::Heating, id, bit);
            }
        }
        Self { gauges: shown.into_iter().filter_map(gauge).collect(), lamps }
    }

    pub fn show(&self, channel: &Channel, cells: &mut [u16]) {
        for gauge in &self.gauges {
            let digits = match gauge.quantity {
                _ if channel.setup().duty == Duty::Unused => 0.0,
                Quantity::Pv => channel.pv * gauge.scale,
                Quantity::Sv => channel.ramp.sv * gauge.scale,
                Quantity::Mv => channel.mv * gauge.scale,
                Quantity::Current => channel.current() * gauge.scale,
                Quantity::Soaked => (channel.ramp.soaked * gauge.scale).floor(),
            };
            cells[gauge.cell] = saturate(Decimal::round(digits, 0).units(), gauge.signed);
        }
        for lamp in &self.lamps {
            cells[lamp.cell] = cells[lamp.cell] & !lamp.mask | if channel.is(lamp.flag) { lamp.mask } else { 0 };
        }
    }
}

impl Reader<'_> {
    /// The number of the item's bit that has this label.
    pub fn bit(&self, id: ItemId, label: &str) -> Option<u8> {
        let format = self.memory.view(self.slot).format(id).ok()?;
        let Shape::Bits(bits) = &*format.shape else { return None };
        bits.iter().find(|bit| bit.label == label)?.code.try_into().ok()
    }
}

fn flag(alarm: &str) -> Option<Flag> {
    Some(match alarm {
        "burnout" => Flag::Burnout,
        "event1" => Flag::Event(0),
        "event2" => Flag::Event(1),
        "event3" => Flag::Event(2),
        "event4" => Flag::Event(3),
        "loop-break" => Flag::LoopBreak,
        "heater-break" => Flag::HeaterBreak,
        "overscale" => Flag::Overscale,
        "underscale" => Flag::Underscale,
        _ => return None,
    })
}

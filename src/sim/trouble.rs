//! Lists the faults that can be injected into a simulated zone or its instrument.
//!
//! The faults of the line are in `wire`.

use std::str::FromStr;

use crate::domain::text::suggestion;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// The sensor circuit is open.
    Burnout,
    /// The heater is open: no current and no heat.
    HeaterBreak,
    /// The heater is fully on, whatever the output.
    StuckRelay,
    /// The zone loses heat six times as fast. Its equipment is sound.
    OpenDoor,
    FrozenSensor,
    /// A loose contact: the PV leaps by 2 to 6 % of the span and back.
    JumpingSensor,
    /// The loop hunts, as it does with twice the gain that it can bear, a short integral time and no derivative.
    Oscillation,
    /// Someone has put the zone in manual.
    Manual,
    /// Someone has stopped the zone, and with it all that share its RUN/STOP.
    Stopped,
    /// The zone's controller, module or unit no longer communicates. It goes on controlling.
    Dead,
    /// The zone's gateway or unit answers everything with exception 04H.
    Failure,
    /// Writes to the zone are acknowledged and dropped.
    IgnoreWrites,
    /// Writes to the zone are acknowledged, and stop halfway from the old value to the new.
    ClampWrites,
}

impl Trouble {
    pub const NAMED: [(&str, Self); 13] = [
        ("burnout", Self::Burnout),
        ("heater-break", Self::HeaterBreak),
        ("stuck-relay", Self::StuckRelay),
        ("open-door", Self::OpenDoor),
        ("frozen-sensor", Self::FrozenSensor),
        ("jumping-sensor", Self::JumpingSensor),
        ("oscillation", Self::Oscillation),
        ("manual", Self::Manual),
        ("stopped", Self::Stopped),
        ("dead", Self::Dead),
        ("failure", Self::Failure),
        ("ignore-writes", Self::IgnoreWrites),
        ("clamp-writes", Self::ClampWrites),
    ];
}

impl FromStr for Trouble {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
        found.map(|&(_, trouble)| trouble).ok_or_else(|| {
            let names = Self::NAMED.map(|(name, _)| name);
            format!("unknown fault {text:?} (there are {}){}", names.join(", "), suggestion(text, names))
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Troubles(u16);

impl Troubles {
    pub fn has(self, trouble: Trouble) -> bool {
        self.0 & 1 << trouble as u16 != 0
    }

    pub fn set(&mut self, trouble: Trouble, on: bool) {
        self.0 = self.0 & !(1 << trouble as u16) | u16::from(on) << trouble as u16;
    }
}

//! Builds the demo's instruments and sets them up.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Link;
use crate::domain::link::Protocol;
use crate::layout::ZoneLayout;
use crate::sim::{Simulator, Spec, Trouble, Zone};

pub const BY_THE_DOOR: &str = "2";
pub const FLUE: &str = "1";
pub const IN_MANUAL: &str = "55";
const BURNT_OUT: &str = "27";

/// One module each: its name, the SV of its first and last of eight positions, and the plant's limit.
const SECTIONS: [(&str, i64, i64, i64); 4] =
    [("Preheat", 300, 650, 750), ("Heat", 700, 1015, 1100), ("Soak", 1050, 1050, 1150), ("Cooling", 960, 400, 1050)];

const KILNS: [&str; 4] = ["Kiln A", "Kiln B", "Kiln C", "Temper oven"];
/// Memory areas 1 to 4, each linked to the next: SV, degrees a minute, and seconds of soak.
const PROGRAMME: [[&str; 3]; 4] = [["450", "3", "600"], ["600", "5", "900"], ["720", "4", "1200"], ["560", "4", "300"]];
/// Seconds for one round of it: the four ramps, and the soaks.
pub const ROUND: u32 = 2200 + 1800 + 1800 + 2400 + 3000;

/// Name, input type, PV and the high alarm's value.
const INDICATORS: [[&str; 4]; 4] = [
    ["Flue gas", "0", "310", "380"],
    ["Load probe", "0", "1044", "1100"],
    ["Roof casing", "1", "86.0", "120.0"],
    ["Cooling water", "11", "38.0", "60.0"],
];

/// A tunnel furnace on 64 SRJ channels.
pub fn furnace(seed: u64, pace: f64) -> Result<Link, String> {
    let mut link = link("furnace", "srj", gateway(seed, pace), 4)?;
    for (zone, channel) in link.simulator.zones().iter().zip(0..) {
        let (group, first, last, limit) = SECTIONS[usize::from(zone.place.slot / 16)];
        let (position, side) = (channel % 16 / 2, if channel % 2 == 0 { "top" } else { "bottom" });
        let sv = (first + (last - first) * position / 7).to_string();
        set(zone, &[("sv", &sv), ("event1", "15"), ("event2", "-10"), ("lba_use", "used")])?;
        let layout = named(&format!("{group} {} {side}", position + 1), group);
        link.zones.insert(zone.place, ZoneLayout { sv_limits: Some((0.into(), limit.into())), ..layout });
    }
    link.simulator.settle();
    link.simulator.zone(IN_MANUAL)?.set("mode", "manual")?;
    // A burnout drives the PV upscale. One alarm for it is enough.
    let burnt_out = link.simulator.zone(BURNT_OUT)?;
    burnt_out.set("event1_type", "none")?;
    burnt_out.inject(Trouble::Burnout);
    Ok(link)
}

/// Three batch kilns at different places in one ramp/soak programme, and an oven that holds its SV.
pub fn kilns(seed: u64, pace: f64) -> Result<Link, String> {
    let mut link = link("kilns", "fb", Spec { zones: Some(4), ..gateway(seed.wrapping_add(1), pace) }, 4)?;
    let zones = link.simulator.zones();
    for (zone, name) in zones.iter().zip(KILNS) {
        link.zones.insert(zone.place, named(name, "Kilns"));
    }
    zones[3].set("sv", "540")?;
    for (zone, start) in zones.iter().zip(["1", "3", "3"]) {
        for (area, [sv, rate, soak]) in (1..).zip(PROGRAMME) {
            let next = (area % 4 + 1).to_string();
            let values =
                [("sv", sv), ("rate_up", rate), ("rate_down", rate), ("soak_time", soak), ("link_area", &next)];
            values.iter().try_for_each(|(key, value)| zone.set_area(area, key, value))?;
        }
        zone.set("control_area", start)?;
    }
    link.simulator.settle();
    // Kiln A sets off up a ramp and Kiln C down one, while Kiln B soaks.
    zones[0].set("control_area", "2")?;
    zones[2].set("control_area", "4")?;
    Ok(link)
}

/// JIR indicators on one bus, in both maps.
pub fn indicators(seed: u64, pace: f64) -> Result<Link, String> {
    let (protocol, units) = (Some(Protocol::ModbusRtu), vec![1, 2, 3, 4]);
    let spec =
        Spec { protocol, units, map: Some("block".into()), seed: seed.wrapping_add(2), speed: pace, ..Spec::default() };
    let mut link = link("gauges", "jir", spec, 8)?;
    let zones = link.simulator.zones();
    for (zone, [name, input_type, pv, alarm]) in zones.iter().zip(INDICATORS) {
        set(zone, &[("input_type", input_type), ("pv", pv), ("event1_type", "high"), ("event1", alarm)])?;
        link.zones.insert(zone.place, named(name, "Gauges"));
    }
    zones[3].set_map("standard")?;
    Ok(link)
}

fn gateway(seed: u64, pace: f64) -> Spec {
    Spec { seed, speed: pace, lag: Duration::from_millis(150), ..Spec::default() }
}

fn link(name: &'static str, device: &str, spec: Spec, reply_ms: u64) -> Result<Link, String> {
    let reply_delay = Duration::from_millis(reply_ms);
    Ok(Link { name, simulator: Simulator::new(device, spec)?, zones: BTreeMap::new(), reply_delay })
}

fn named(name: &str, group: &str) -> ZoneLayout {
    ZoneLayout { name: Some(name.into()), group: Some(group.into()), ..ZoneLayout::default() }
}

pub fn set(zone: &Zone, values: &[(&str, &str)]) -> Result<(), String> {
    values.iter().try_for_each(|(key, value)| zone.set(key, value))
}

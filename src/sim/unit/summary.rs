//! Sets the registers in which an SR Mini HG unit sums up all its channels (H-LNK-B manual, 7.1).

use super::Unit;
use crate::sim::process::Flag;

const RISE_COMPLETE_IN_STATUS: u16 = 1 << 5;
const RISE_COMPLETE_IN_SUMMARY: u16 = 1 << 4;
/// Each bit of the alarm summary: its number, the kind of zone, and the alarm.
const SUMMARY: [(u8, &str, Flag); 10] = [
    (0, "control", Flag::Event(0)),
    (1, "control", Flag::Event(1)),
    (2, "control", Flag::Burnout),
    (3, "control", Flag::HeaterBreak),
    (5, "ai", Flag::Event(0)),
    (6, "ai", Flag::Event(1)),
    (7, "control", Flag::LoopBreak),
    (8, "ti", Flag::Event(0)),
    (9, "ti", Flag::Event(1)),
    (10, "ti", Flag::Burnout),
];

impl Unit {
    pub fn summarise(&mut self) {
        let Some(complete) = self.show_rise() else { return };
        let profile = &self.memory.profile;
        let Some(summary) = profile.item("alarm_summary").map(|item| item.id) else { return };
        let lit = SUMMARY.iter().filter(|&&(_, kind, flag)| {
            self.zones.iter().any(|zone| zone.channel.is(flag) && profile.kinds[zone.kind].name == kind)
        });
        let word = lit.fold(if complete { RISE_COMPLETE_IN_SUMMARY } else { 0 }, |word, (bit, ..)| word | 1 << bit);
        self.memory.put_raw(summary, 0, word);
    }

    /// Whether there are channels that count towards the temperature rise, and all are near their SV.
    fn show_rise(&mut self) -> Option<bool> {
        let id = |key| self.memory.profile.item(key).map(|item| item.id);
        let (state, used, range, status) = (id("rise_state")?, id("rise_use")?, id("rise_range")?, id("status")?);
        let mut complete = None;
        for zone in self.zones.iter().filter(|zone| zone.kind == 0) {
            let mut word = self.memory.raw(status, zone.slot) & !RISE_COMPLETE_IN_STATUS;
            if self.memory.raw(used, zone.slot) != 0 {
                let short = zone.channel.setup().programme.target - zone.channel.pv;
                let near = short <= self.memory.value(range, zone.slot).to_f64();
                word |= if near { RISE_COMPLETE_IN_STATUS } else { 0 };
                complete = Some(near && complete != Some(false));
            }
            self.memory.put_raw(status, zone.slot, word);
        }
        self.memory.put_raw(state, 0, (complete == Some(true)).into());
        Some(complete == Some(true))
    }
}

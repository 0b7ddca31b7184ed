//! Encodes a sample as five integers: its time in milliseconds, a word of state, and the digits of PV, SV and MV.

use crate::domain::decimal::Decimal;
use crate::domain::records::Sample;
use crate::history::time_at;

pub type Row = [i64; 5];

/// From the lowest bit, the state has five bits for each value's decimals, two for each mode, and one for each alarm.
const MODES_AT: usize = 15;
const ALARMS_AT: usize = 21;
/// The place of the name that stands for any of a profile's own.
const OTHER: usize = 10;
/// No alarm, but kept like one: the PV was outside its measuring range.
pub const BEYOND_RANGE: &str = "beyond-range";
const ALARMS: [&str; 12] = [
    "event1",
    "event2",
    "event3",
    "event4",
    "burnout",
    "loop-break",
    "heater-break",
    "overscale",
    "underscale",
    "device-error",
    "other",
    BEYOND_RANGE,
];

/// The values are PV, SV and MV; the modes are run, manual and autotune.
pub fn pack<'a>(
    time: i64,
    values: [Option<Decimal>; 3],
    modes: [Option<bool>; 3],
    alarms: impl Iterator<Item = &'a str>,
) -> Row {
    let mut row = [time, 0, 0, 0, 0];
    for index in 0..3 {
        let [scale, digits] = split(values[index]);
        let mode = modes[index].map_or(0, |on| 1 + i64::from(on));
        row[1] |= scale << (5 * index) | mode << (MODES_AT + 2 * index);
        row[2 + index] = digits;
    }
    for name in alarms {
        row[1] |= 1 << (ALARMS_AT + ALARMS.iter().position(|known| *known == name).unwrap_or(OTHER));
    }
    row
}

pub fn of_sample(sample: &Sample) -> Row {
    let Sample { time, pv, sv, mv, run, manual, autotune, alarms } = sample;
    pack(time.timestamp() * 1000, [*pv, *sv, *mv], [*run, *manual, *autotune], alarms.iter().map(String::as_str))
}

pub fn to_sample(row: &Row) -> Sample {
    let ([pv, sv, mv], [run, manual, autotune]) = (values(row), modes(row));
    let alarms = ALARMS.iter().enumerate().filter(|(index, _)| row[1] >> (ALARMS_AT + index) & 1 == 1);
    let alarms = alarms.map(|(_, &name)| name.into()).collect();
    Sample { time: time_at(row[0]), pv, sv, mv, run, manual, autotune, alarms }
}

pub fn values(row: &Row) -> [Option<Decimal>; 3] {
    let value = |index: usize| join(row[1] >> (5 * index) & 31, row[2 + index]);
    [value(0), value(1), value(2)]
}

pub fn modes(row: &Row) -> [Option<bool>; 3] {
    [0, 1, 2].map(|index| Some(row[1] >> (MODES_AT + 2 * index) & 3).filter(|&mode| mode > 0).map(|mode| mode == 2))
}

/// A scale, which is 0 for no value and else one more than the decimals, and the digits.
pub fn split(value: Option<Decimal>) -> [i64; 2] {
    value.map_or([0, 0], |value| [i64::from(value.places()) + 1, value.units()])
}

pub fn join(scale: i64, digits: i64) -> Option<Decimal> {
    (1..=19).contains(&scale).then(|| Decimal::new(digits, (scale - 1).to_le_bytes()[0]))
}

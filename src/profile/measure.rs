//! Decides whether the word in a PV register is a measurement.

use super::{Missing, Registers, View, ZoneKind};
use crate::domain::Side;
use crate::domain::decimal::Decimal;

/// 7FFFH, 8000H and 8003H, which many controllers send when they cannot measure.
const ERROR_WORDS: [u16; 3] = [0x7FFF, 0x8000, 0x8003];
/// The last number that a display of four digits can show. Inside the range it is an ordinary reading.
const FULL_DISPLAY: i64 = 9999;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measurement {
    /// Also when no range is known.
    InRange,
    /// Outside the range, but the input still follows the sensor.
    Beyond(Side),
    /// Where the input stops following the sensor, or further out.
    OffScale(Side),
    /// One of the words that controllers commonly send in place of a PV.
    ErrorWord(Side, u16),
    /// One of the profile's `no_sensor` words.
    NoSensor(u16),
}

impl Side {
    pub fn word(self) -> &'static str {
        match self {
            Self::Above => "above",
            Self::Below => "below",
        }
    }
}

impl<R: Registers> View<'_, R> {
    /// The low and the high end, also of a reversed scale. A range without a span is no range.
    pub fn measuring_range(&self, zone: &ZoneKind) -> Result<(Option<Decimal>, Option<Decimal>), Missing> {
        let limits = self.limits(zone.pv)?;
        Ok(match (limits.min, limits.max) {
            (Some(min), Some(max)) if min == max => (None, None),
            (Some(min), Some(max)) if min > max => (Some(max), Some(min)),
            ends => ends,
        })
    }

    /// Fails if the PV cannot be scaled. Without the range, only the error words are told from a reading.
    pub fn measurement(&self, zone: &ZoneKind) -> Result<Measurement, Missing> {
        let (item, pv) = (&self.profile[zone.pv], self.value(zone.pv)?);
        let word = self.registers.register(item).ok_or(Missing::Unread(zone.pv))?;
        let (low, high) = self.measuring_range(zone).unwrap_or_default();
        let above = high.filter(|&high| pv > high).map(|high| (Side::Above, high));
        let passed = above.or(low.filter(|&low| pv < low).map(|low| (Side::Below, low)));
        // In the middle of an unsigned range, 7FFFH is a number like any other.
        let is_vouched_for = !item.marks.signed && high.is_some() && passed.is_none();
        let is_error_word = ERROR_WORDS.contains(&word) || (!item.marks.signed && word == u16::MAX);
        Ok(match passed {
            _ if zone.no_sensor.contains(&word) => Measurement::NoSensor(word),
            _ if is_error_word && !is_vouched_for => {
                Measurement::ErrorWord(if pv < Decimal::ZERO { Side::Below } else { Side::Above }, word)
            }
            None => Measurement::InRange,
            Some((side, _)) if pv.units().abs() == FULL_DISPLAY => Measurement::ErrorWord(side, word),
            Some((side, end)) => {
                let margin = || high?.checked_sub(low?)?.checked_mul(zone.overrange);
                // The instrument's own limit falls on a digit, and may have been rounded inwards.
                let is_clamped = || Some(pv.checked_sub(end)?.abs() >= margin()?.floor(pv.places()));
                if is_clamped() == Some(true) { Measurement::OffScale(side) } else { Measurement::Beyond(side) }
            }
        })
    }
}

//! The rules by which a unit is read, as its driver gives them.

use super::schedule::Pace;

#[derive(Clone, Copy, Debug)]
pub struct ReadRules {
    /// The usual pace. The driver may set another for a while.
    pub pace: Pace,
    pub scaling: Scaling,
    pub on_refusal: OnRefusal,
}

/// When the scaling items that only some kinds of input need are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scaling {
    AllAtOnce,
    /// In a second step, for the zones that have such an input.
    AsNeeded,
}

/// What to do when the instrument refuses a read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnRefusal {
    /// Try shorter reads, and reads without gaps.
    NarrowReads,
    /// Check whether the instrument has switched to another register map.
    DoubtMap,
}

impl Default for ReadRules {
    fn default() -> Self {
        Self { pace: Pace::Everything, scaling: Scaling::AsNeeded, on_refusal: OnRefusal::NarrowReads }
    }
}

//! Turns the furnace's temperature into the PV, with the sensor's faults.

use fastrand::Rng;

use crate::sim::trouble::{Trouble, Troubles};

/// The PV stops this share of the span outside the input range.
const OVERRANGE: f64 = 0.05;
/// A loose contact changes its mind about every ten seconds.
const JUMPS_PER_SECOND: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default)]
pub struct Input {
    /// The PV is `gain` × °C + `offset`, before `bias`.
    pub gain: f64,
    pub offset: f64,
    pub bias: f64,
    pub low: f64,
    pub high: f64,
    /// Seconds.
    pub filter: f64,
    /// Which way a burnout drives the PV.
    pub downscale: bool,
}

impl Input {
    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    pub fn celsius(&self, pv: f64) -> f64 {
        (pv - self.bias - self.offset) / self.gain
    }
}

#[derive(Clone, Debug)]
pub struct Sensor {
    /// In °C, so that it outlives a change of range.
    filtered: f64,
    /// As a share of the span.
    jump: f64,
    random: Rng,
}

impl Sensor {
    pub fn new(celsius: f64, seed: u64) -> Self {
        Self { filtered: celsius, jump: 0.0, random: Rng::with_seed(seed) }
    }

    pub fn settle(&mut self, celsius: f64) {
        self.filtered = celsius;
    }

    pub fn sample(&mut self, input: &Input, troubles: Troubles, celsius: f64, time: f64) {
        if !troubles.has(Trouble::FrozenSensor) {
            self.filtered += (celsius - self.filtered) * time / (input.filter + time);
        }
        if troubles.has(Trouble::JumpingSensor) && self.random.f64() < JUMPS_PER_SECOND * time {
            let size = 0.02 + 0.04 * self.random.f64();
            self.jump = if self.jump == 0.0 { size.copysign(self.random.f64() - 0.5) } else { 0.0 };
        }
    }

    pub fn pv(&self, input: &Input, troubles: Troubles) -> f64 {
        let (floor, ceiling) = (input.low - OVERRANGE * input.span(), input.high + OVERRANGE * input.span());
        if troubles.has(Trouble::Burnout) {
            return if input.downscale { floor } else { ceiling };
        }
        let jump = if troubles.has(Trouble::JumpingSensor) { self.jump * input.span() } else { 0.0 };
        (input.gain * self.filtered + input.offset + input.bias + jump).max(floor).min(ceiling)
    }
}

//! Fits a model to a recording by least squares on the simulated PV.

mod record;
mod refusal;
mod search;
mod verdict;

use serde::{Deserialize, Serialize};

use super::{Model, Point};
use crate::domain::records;
use record::Record;

pub use refusal::Refusal;
pub use verdict::Doubt;

/// More than a screen can draw.
const CURVE_POINTS: usize = 2000;

/// MV holds until the next sample that has one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub time: f64,
    pub mv: Option<f64>,
    pub pv: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub model: Model,
    /// Of the measured PV from the model's, over every sample.
    pub rms: f64,
    /// How many readings of PV were used.
    pub samples: usize,
    /// The model's PV on the samples' clock, thinned evenly if the recording is long.
    pub curve: Vec<Point>,
    pub doubts: Vec<Doubt>,
}

impl Sample {
    /// Recorded samples, on a clock that starts at the first. The ends of an MV of -5 to 105 % have no effect.
    pub fn all_of(recorded: &[records::Sample]) -> Vec<Self> {
        let felt = |mv: f64| if mv < -5.0 { mv.max(-100.0) } else { mv.clamp(0.0, 100.0) };
        let sample = |sample: &records::Sample| Self {
            time: (sample.time - recorded[0].time).as_seconds_f64(),
            mv: sample.mv.map(|mv| felt(mv.to_f64())),
            pv: sample.pv.map(crate::domain::decimal::Decimal::to_f64),
        };
        recorded.iter().map(sample).collect()
    }
}

pub fn fit(samples: &[Sample]) -> Result<Fit, Refusal> {
    let record = Record::new(samples)?;
    let solution = search::best(&record);
    let curve = record.curve(&solution);
    let (rms, doubts) = verdict::judge(&record, &solution, &curve)?;
    let stride = curve.len().div_ceil(CURVE_POINTS);
    Ok(Fit {
        model: solution.model,
        rms,
        samples: curve.len(),
        curve: curve.into_iter().step_by(stride).collect(),
        doubts,
    })
}

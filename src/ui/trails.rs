//! The last quarter of an hour of each zone, for charts and sparklines. The history fills in what the panel missed.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use chrono::SubsecRound;
use tokio::time::Instant;

use super::context::Context;
use super::screen::Screen;
use crate::domain::decimal::Decimal;
use crate::domain::records::{Bucket, Extent, Period, Trace, TrendQuery};
use crate::domain::{Snapshot, ZoneSnapshot};

pub const SECONDS: usize = 900;
/// In a plant with more zones, only the link in focus is followed. That bounds the memory at about 6 MB.
const MOST_ZONES: usize = 512;
/// How often the history is asked again for a trail that it could not fill.
const RECALL_PERIOD: Duration = Duration::from_secs(3);

/// NaN where there was no reading to trust.
#[derive(Clone, Copy)]
pub struct Sample {
    pub pv: f32,
    pub sv: f32,
    pub mv: f32,
}

const GAP: Sample = Sample { pv: f32::NAN, sv: f32::NAN, mv: f32::NAN };

#[derive(Default)]
pub struct Trails {
    zones: HashMap<String, Trail>,
    recorded: Option<Instant>,
    /// The zone that the history was last asked about, and when.
    recalled: Option<(String, Instant)>,
}

#[derive(Default)]
struct Trail {
    unit: String,
    samples: VecDeque<Sample>,
}

/// For [`Screen::drawn`] of a screen that shows the chart of the zone in focus.
pub fn recall<S: Screen>(cx: &mut Context<S>) {
    let Some(id) = cx.view.zone().filter(|_| cx.view.snapshot.records.recording).map(|zone| zone.id.clone()) else {
        return;
    };
    let trails = &mut cx.view.trails;
    let is_recent = trails.recalled.as_ref().is_some_and(|(last, at)| *last == id && at.elapsed() < RECALL_PERIOD);
    if is_recent || trails.of(&id).iter().filter(|sample| !sample.is_gap()).count() == SECONDS {
        return;
    }
    trails.recalled = Some((id.clone(), Instant::now()));
    let now = cx.view.time.to_utc().trunc_subsecs(0);
    let period = Period::before(now, Duration::from_secs(SECONDS as u64));
    cx.ask(
        |service| async move { service.trend(TrendQuery { zones: vec![id], period, buckets: SECONDS }).await },
        move |_, trend, cx| {
            // The chart is right without it, only shorter, and the trend screen tells what is wrong with the history.
            let age = usize::try_from(cx.view.time.timestamp() - now.timestamp()).unwrap_or(0);
            trend.iter().flat_map(|trend| &trend.traces).for_each(|trace| cx.view.trails.fill(trace, age));
        },
    );
}

impl Trails {
    /// Gives a trail the seconds that it lacks. The trace has one in each bucket, and ended so many ago.
    fn fill(&mut self, trace: &Trace, age: usize) {
        let trail = self.zones.entry(trace.zone.clone()).or_default();
        if trail.samples.iter().all(Sample::is_gap) && !trace.unit.is_empty() {
            trail.unit.clone_from(&trace.unit);
        }
        if trail.unit != trace.unit {
            return;
        }
        let stored = trace.buckets.iter().skip_while(|bucket| bucket.samples == 0).map(Sample::stored);
        let known: Vec<Sample> = stored.chain(std::iter::repeat_n(GAP, age.min(SECONDS))).collect();
        for (age, &sample) in known.iter().rev().take(SECONDS).enumerate() {
            match trail.samples.iter_mut().nth_back(age) {
                Some(own) if own.is_gap() => *own = sample,
                Some(_) => {}
                None => trail.samples.push_front(sample),
            }
        }
    }

    /// One sample for each second, the newest last.
    pub fn of(&self, id: &str) -> &VecDeque<Sample> {
        static NONE: VecDeque<Sample> = VecDeque::new();
        self.zones.get(id).map_or(&NONE, |trail| &trail.samples)
    }

    pub fn record(&mut self, snapshot: &Snapshot, focused_link: &str) {
        let elapsed = self.recorded.replace(Instant::now()).map_or(0, |before| before.elapsed().as_secs());
        let missed = usize::try_from(elapsed.saturating_sub(1)).unwrap_or(SECONDS).min(SECONDS);
        let all = snapshot.links.iter().map(|link| link.zones.len()).sum::<usize>() <= MOST_ZONES;
        let followed = snapshot.links.iter().filter(|link| all || link.name == focused_link);
        let mut before = std::mem::take(&mut self.zones);
        for zone in followed.flat_map(|link| &link.zones) {
            // Degrees Celsius and Fahrenheit do not belong on one axis.
            let kept = before.remove_entry(&zone.id).filter(|(_, trail)| trail.unit == zone.unit || zone.pv.is_none());
            let (id, mut trail) =
                kept.unwrap_or_else(|| (zone.id.clone(), Trail { unit: zone.unit.clone(), samples: VecDeque::new() }));
            for sample in std::iter::repeat_n(GAP, missed).chain([Sample::of(zone)]) {
                if trail.samples.len() == SECONDS {
                    trail.samples.pop_front();
                }
                trail.samples.push_back(sample);
            }
            self.zones.insert(id, trail);
        }
    }
}

impl Sample {
    #[expect(clippy::cast_possible_truncation, reason = "registers have 16 bits")]
    fn new(values: [Option<Decimal>; 3]) -> Self {
        let [pv, sv, mv] = values.map(|value| value.map_or(f32::NAN, |value| value.to_f64() as f32));
        Self { pv, sv, mv }
    }

    fn is_gap(&self) -> bool {
        self.pv.is_nan() && self.sv.is_nan() && self.mv.is_nan()
    }

    fn of(zone: &ZoneSnapshot) -> Self {
        Self::new([zone.pv, zone.sv, zone.mv].map(|value| zone.trusted(value)))
    }

    fn stored(bucket: &Bucket) -> Self {
        Self::new([bucket.pv, bucket.sv, bucket.mv].map(|extent| extent.map(|Extent { last, .. }| last)))
    }
}

//! One zone's trend as SVG: PV between its extremes, SV, MV in a strip beneath, and marks.

use std::fmt::{self, Display, Formatter, Write};

use chrono::{Local, Offset, TimeDelta};

use super::html::Html;
use crate::cli::records::times;
use crate::domain::Time;
use crate::domain::decimal::Decimal;
use crate::domain::records::{Bucket, Extent, Mark, MarkKind, Period, Trace};

const LEFT: f64 = 46.0;
const RIGHT: f64 = 526.0;
/// The top and bottom of each plot.
const MAIN: (f64, f64) = (16.0, 140.0);
const STRIP: (f64, f64) = (152.0, 182.0);
/// Between the labels of the time axis, in seconds.
const TIME_STEPS: [i64; 17] =
    [1, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 14_400, 21_600, 43_200, 86_400, 172_800, 604_800];

pub struct Chart<'a> {
    pub trace: &'a Trace,
    pub marks: &'a [Mark],
    pub period: Period,
}

/// From values to heights.
struct Scale {
    low: f64,
    high: f64,
    plot: (f64, f64),
}

type Pick = fn(&Bucket) -> Option<Extent>;

impl Display for Chart<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (pv, sv, mv): (Pick, Pick, Pick) = (|bucket| bucket.pv, |bucket| bucket.sv, |bucket| bucket.mv);
        let has_mv = self.range(&[mv]).is_some();
        write!(f, r#"<svg viewBox="0 0 540 202" role="img" aria-label="Trend of {}">"#, Html(&self.trace.zone))?;
        self.gaps(f)?;
        self.time_axis(f)?;
        if let Some((low, high)) = self.range(&[pv, sv]) {
            let scale = value_axis(f, low, high, if has_mv { MAIN } else { (MAIN.0, STRIP.1) })?;
            write!(f, r#"<path class="pv" d="{}"/>"#, self.band(pv, &scale)?)?;
            write!(f, r#"<path class="sv" d="{}"/>"#, self.steps(sv, &scale)?)?;
        }
        if let Some((low, high)) = self.range(&[mv]) {
            let scale = Scale { low: low.to_f64().min(0.0), high: high.to_f64().max(100.0), plot: STRIP };
            grid_line(f, scale.y(0.0), "0")?;
            grid_line(f, scale.y(100.0), "100 %")?;
            write!(f, r#"<path class="mv" d="{}"/>"#, self.band(mv, &scale)?)?;
        }
        self.marks.iter().try_for_each(|mark| self.mark(f, mark))?;
        f.write_str("</svg>")
    }
}

impl Chart<'_> {
    fn range(&self, picks: &[Pick]) -> Option<(Decimal, Decimal)> {
        let extents = || picks.iter().flat_map(|pick| self.trace.buckets.iter().filter_map(pick));
        extents().map(|extent| extent.min).min().zip(extents().map(|extent| extent.max).max())
    }

    /// The left edge of a bucket.
    fn edge(&self, bucket: usize) -> f64 {
        let number = |count: usize| f64::from(u16::try_from(count).unwrap_or(u16::MAX));
        LEFT + (RIGHT - LEFT) * number(bucket) / number(self.trace.buckets.len())
    }

    fn x(&self, time: Time) -> f64 {
        let Period { from, to } = self.period;
        LEFT + (RIGHT - LEFT) * (time - from).as_seconds_f64() / (to - from).as_seconds_f64()
    }

    /// The unbroken stretches of a value, each as the middles of its buckets and their extents.
    fn runs(&self, pick: Pick) -> Vec<Vec<(f64, Extent)>> {
        let middle = |index| f64::midpoint(self.edge(index), self.edge(index + 1));
        let points: Vec<_> =
            self.trace.buckets.iter().enumerate().map(|(index, bucket)| Some((middle(index), pick(bucket)?))).collect();
        points
            .split(Option::is_none)
            .filter(|run| !run.is_empty())
            .map(|run| run.iter().flatten().copied().collect())
            .collect()
    }

    /// Out along the maxima and back along the minima, so that a one-second spike shows.
    fn band(&self, pick: Pick, scale: &Scale) -> Result<String, fmt::Error> {
        let mut path = String::new();
        for run in self.runs(pick) {
            let outline = run
                .iter()
                .map(|(x, extent)| (x, extent.max))
                .chain(run.iter().rev().map(|(x, extent)| (x, extent.min)));
            path.push('M');
            for (x, value) in outline {
                write!(path, "{x:.1} {:.1} ", scale.y(value.to_f64()))?;
            }
            path.push('Z');
        }
        Ok(path)
    }

    fn steps(&self, pick: Pick, scale: &Scale) -> Result<String, fmt::Error> {
        let mut path = String::new();
        for run in self.runs(pick) {
            let (y, mut level) = (|value: Decimal| scale.y(value.to_f64()), run[0].1.last);
            write!(path, "M{:.1} {:.1}", run[0].0, y(level))?;
            for &(x, extent) in &run {
                if extent != Extent::of(level) {
                    write!(path, "H{x:.1}V{:.1}V{:.1}V{:.1}", y(extent.min), y(extent.max), y(extent.last))?;
                    level = extent.last;
                }
            }
            write!(path, "H{:.1}", run[run.len() - 1].0)?;
        }
        Ok(path)
    }

    fn gaps(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut start = 0;
        for run in self.trace.buckets.chunk_by(|one, next| (one.samples == 0) == (next.samples == 0)) {
            if run[0].samples == 0 {
                let (x, width, height) =
                    (self.edge(start), self.edge(start + run.len()) - self.edge(start), STRIP.1 - MAIN.0);
                write!(f, r#"<rect class="gap" x="{x:.1}" y="{}" width="{width:.1}" height="{height}"/>"#, MAIN.0)?;
            }
            start += run.len();
        }
        Ok(())
    }

    fn time_axis(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Period { from, to } = self.period;
        let least = (to - from).num_seconds() / 7 + 1;
        let step = TIME_STEPS.into_iter().find(|&step| step >= least).unwrap_or((least / 604_800 + 1) * 604_800);
        let form = match step {
            ..60 => "%H:%M:%S",
            60..43_200 => "%H:%M",
            43_200..86_400 => "%d %b %H:%M",
            _ => "%d %b",
        };
        let offset = i64::from(from.with_timezone(&Local).offset().fix().local_minus_utc());
        let mut time = from + TimeDelta::seconds((-from.timestamp() - offset).rem_euclid(step));
        while time < to {
            let (x, label) = (self.x(time), time.with_timezone(&Local).format(form));
            write!(f, r#"<path class="grid" d="M{x:.1} {}V{}"/>"#, MAIN.0, STRIP.1)?;
            write!(f, r#"<text x="{x:.1}" y="196" text-anchor="middle">{label}</text>"#)?;
            time += TimeDelta::seconds(step);
        }
        Ok(())
    }

    fn mark(&self, f: &mut Formatter<'_>, mark: &Mark) -> fmt::Result {
        let (class, shape) = match mark.kind {
            MarkKind::Alarm => ("alarm", "l-5 -9h10z"),
            MarkKind::Change => ("change", "m0 11l-4 -5l4 -5l4 5z"),
        };
        let more = if mark.count > 1 { format!(" (and {} more)", mark.count - 1) } else { String::new() };
        write!(f, r#"<path class="{class}" d="M{:.1} 13{shape}">"#, self.x(mark.time))?;
        write!(f, "<title>{} {}{more}</title></path>", times::plain(mark.time), Html(&mark.text))
    }
}

impl Scale {
    fn y(&self, value: f64) -> f64 {
        self.plot.1 - (self.plot.1 - self.plot.0) * (value - self.low) / (self.high - self.low)
    }
}

/// Draws round values that take in the range, and returns their scale.
fn value_axis(f: &mut Formatter<'_>, low: Decimal, high: Decimal, plot: (f64, f64)) -> Result<Scale, fmt::Error> {
    // At least twenty of the last digit, so that a steady zone's noise does not fill the chart.
    let span = (high.to_f64() - low.to_f64()).max(Decimal::new(20, low.places()).to_f64());
    let middle = f64::midpoint(low.to_f64(), high.to_f64());
    let power = 10_f64.powf((span / 5.0).log10().floor());
    let step =
        [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&step| step >= span / 5.0).unwrap_or(10.0 * power);
    let (first, last) = (((middle - span / 2.0) / step).floor(), ((middle + span / 2.0) / step).ceil());
    let scale = Scale { low: first * step, high: last * step, plot };
    let places = (0..6).find(|&places| step * 10_f64.powi(places.into()) > 0.99).unwrap_or(6);
    for value in (0..10).map(|line| first + f64::from(line)).take_while(|&line| line <= last).map(|line| line * step) {
        grid_line(f, scale.y(value), &Decimal::round(value, places).to_string())?;
    }
    Ok(scale)
}

fn grid_line(f: &mut Formatter<'_>, y: f64, label: &str) -> fmt::Result {
    write!(f, r#"<path class="grid" d="M{LEFT} {y:.1}H{RIGHT}"/>"#)?;
    write!(f, r#"<text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#, LEFT - 6.0, y + 3.5)
}

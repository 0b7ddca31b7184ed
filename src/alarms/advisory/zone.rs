//! One zone's detectors, and which of its advisories stand.

use super::frozen::Frozen;
use super::jumping::Jumping;
use super::modes::{Company, Modes};
use super::oscillation::Oscillation;
use super::reading::Reading;
use super::runaway::{Push, Runaway};
use super::trend::{Influence, Trend};
use super::{Change, Verdict};
use crate::domain::ZoneSnapshot;
use crate::layout::{Advisory, AdvisoryRules};

/// One scan, as it concerns one zone.
pub struct Scan<'a> {
    pub time: f64,
    /// Readings further apart than this have a gap between them.
    pub longest_step: f64,
    pub company: Company,
    /// The zones beside it.
    pub around: &'a [Option<Influence>],
}

pub struct Zone {
    pub board: Board,
    pub modes: Modes,
    pub trend: Trend,
    /// When it was last read, with or without a PV.
    pub seen: f64,
    last: Option<Reading>,
    detectors: Detectors,
}

struct Detectors {
    heater: Runaway,
    relay: Runaway,
    frozen: Frozen,
    jumping: Jumping,
    oscillation: Oscillation,
}

pub struct Board {
    pub id: String,
    rules: AdvisoryRules,
    pub standing: [bool; Advisory::ALL.len()],
}

impl Zone {
    pub fn new(id: String, rules: AdvisoryRules, time: f64) -> Self {
        Self {
            board: Board { id, rules, standing: [false; _] },
            modes: Modes::default(),
            trend: Trend::default(),
            seen: time,
            last: None,
            detectors: Detectors::new(),
        }
    }

    /// Takes values of good quality.
    pub fn read(&mut self, zone: &ZoneSnapshot, scan: &Scan, changes: &mut Vec<Change>) {
        // Nobody knows what the modes were during a gap, so it does not count.
        let elapsed = Some(scan.time - self.seen).filter(|&step| step <= scan.longest_step).unwrap_or(0.0);
        self.seen = scan.time;
        if let Some(patience) = self.board.rules.left_in_manual {
            self.board.post(Advisory::LeftInManual, self.modes.manual(zone, elapsed, patience), changes);
        }
        if let Some(patience) = self.board.rules.left_stopped {
            self.board.post(Advisory::LeftStopped, self.modes.stop(zone, scan.company, elapsed, patience), changes);
        }
        let Some(now) = Reading::of(zone, scan.time) else { return };
        match self.last.replace(now) {
            Some(before) if before.scale != now.scale => {
                (self.trend, self.detectors) = (Trend::default(), Detectors::new());
            }
            Some(before) if now.time - before.time <= scan.longest_step => self.judge(&before, &now, scan, changes),
            Some(before) => {
                self.interrupt();
                self.detectors.frozen.skip(&before, &now);
            }
            None => {}
        }
    }

    /// Forgets what needs an unbroken row of readings. What is known of the sensor's ways is kept.
    fn interrupt(&mut self) {
        let Detectors { frozen, jumping, .. } = self.detectors;
        self.detectors = Detectors { frozen, jumping, ..Detectors::new() };
        self.trend.interrupt();
    }

    fn judge(&mut self, before: &Reading, now: &Reading, scan: &Scan, changes: &mut Vec<Change>) {
        let (board, Detectors { heater, relay, frozen, jumping, oscillation }) = (&mut self.board, &mut self.detectors);
        board.post(Advisory::JumpingPv, jumping.add(before, now), changes);
        board.post(Advisory::FrozenPv, frozen.add(before, now), changes);
        if jumping.is_under_way() {
            return self.interrupt();
        }
        board.post(Advisory::Oscillation, oscillation.add(before, now), changes);
        if let Some(minute) = self.trend.add(now) {
            board.post(Advisory::OpenHeater, heater.add(&minute, scan.around), changes);
            board.post(Advisory::StuckRelay, relay.add(&minute, scan.around), changes);
        }
    }
}

impl Detectors {
    fn new() -> Self {
        Self {
            heater: Runaway::new(Push::Heat),
            relay: Runaway::new(Push::Off),
            frozen: Frozen::default(),
            jumping: Jumping::default(),
            oscillation: Oscillation::default(),
        }
    }
}

impl Board {
    pub fn clear(&mut self, changes: &mut Vec<Change>) {
        for advisory in Advisory::ALL {
            self.post(advisory, Verdict::<fn() -> String>::Sound, changes);
        }
    }

    fn post(&mut self, advisory: Advisory, verdict: Verdict<impl FnOnce() -> String>, changes: &mut Vec<Change>) {
        let stands = &mut self.standing[advisory as usize];
        let evidence = match verdict {
            Verdict::Faulty(evidence) if !*stands && self.rules.gives(advisory) => Some(evidence()),
            Verdict::Sound if *stands => None,
            _ => return,
        };
        *stands = evidence.is_some();
        changes.push(Change { zone: self.id.clone(), advisory, evidence });
    }
}

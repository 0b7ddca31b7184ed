//! One scan of a link: every unit's live set, and the background reads that go with it.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

use super::schedule::Pace;
use super::session::{Session, Trouble};
use super::unit::{Health, Unit};
use super::{Engine, driver};
use crate::domain::link::{Cause, LinkError, Reason, Refusal};

/// A silent unit is asked again after a rest that grows, from the first to the longest.
const FIRST_REST: Duration = Duration::from_secs(1);
const LONGEST_REST: Duration = Duration::from_secs(11);
/// A scan that takes longer shows its units as it goes.
const SHOW_EVERY: Duration = Duration::from_millis(500);
/// For instruments that say when they have changed: the reads that one scan may be followed by…
const CATCH_UP_READS: usize = 6;
/// …and the time instead, while their settings have never been read.
const FIRST_READING: Duration = Duration::from_millis(1500);

pub enum Verdict {
    /// At least one unit answered.
    Scanned,
    Starting,
    /// Something answers, but not usefully. A new connection would not help.
    Unusable(Reason),
    /// The link is open, and no valid reply comes.
    Silent(Reason),
    Lost(Reason),
}

pub async fn all_units(engine: &Engine) -> Verdict {
    let scan = Session::new(engine, 0);
    let (mut time, mut shown_at) = (Duration::ZERO, Instant::now());
    let (mut answered, mut failures_in_a_row, mut troubles) = (false, 0, Vec::new());
    let mut round = Round::new(&engine.state().units);
    while let Some((index, resting)) = round.next() {
        let mut session = scan.next(index);
        session.probing = resting || failures_in_a_row >= 2;
        match one_unit(&mut session).await {
            Ok(live_time) => (time, answered, failures_in_a_row) = (time + live_time, true, 0),
            Err(Trouble::Link(LinkError::Closed(reason))) => return Verdict::Lost(reason),
            Err(trouble) => {
                session.unit(|unit| rest(unit, &trouble, engine.layout.settings.timeout));
                failures_in_a_row += 1;
                troubles.push(trouble);
            }
        }
        if !round.awake.is_empty() && shown_at.elapsed() >= SHOW_EVERY {
            engine.publish();
            shown_at = Instant::now();
        }
    }
    if answered {
        engine.state().scan_time = time;
        return Verdict::Scanned;
    }
    none_answered(engine, &troubles)
}

/// Reads the settings of instruments that have flagged a change, a few between two scans.
pub async fn catch_up(engine: &Engine) {
    let (began, mut reads) = (Instant::now(), 0);
    let mut waiting: Vec<(bool, usize)> = (engine.state().units.iter().enumerate())
        .filter(|(_, unit)| unit.health == Health::Answering && driver::pace(unit.profile()) == Pace::OnChange)
        .map(|(index, unit)| (!unit.read_whole, index))
        .collect();
    waiting.sort_unstable();
    for (first_reading, index) in waiting {
        let mut session = Session::new(engine, index);
        while let Some(read) = session.unit(|unit| unit.owed()) {
            // Somebody who is reading settings does the same work.
            let spent = if first_reading {
                began.elapsed() >= FIRST_READING || engine.is_asked()
            } else {
                reads >= CATCH_UP_READS
            };
            // The next scan deals with a unit that fails, or whose map is in doubt.
            if spent || session.read(read).await != Ok(true) {
                break;
            }
            reads += 1;
        }
        session.unit(|unit| unit.read_whole |= unit.schedule.owed().is_none());
        if driver::report_changes(&mut session).await.is_err() {
            session.unit(|unit| unit.keypad.doubt_map = true);
        }
    }
}

/// Returns the time that the live set took.
async fn one_unit(session: &mut Session<'_>) -> Result<Duration, Trouble> {
    let began = Instant::now();
    let fresh = session.unit(|unit| unit.silence().is_some());
    if fresh {
        driver::survey(session).await?;
        session.settle().await?;
    } else {
        for read in session.unit(|unit| unit.live.clone()) {
            if !session.read(read).await? && session.unit(|unit| unit.keypad.doubt_map) {
                break;
            }
        }
    }
    let live_time = began.elapsed();
    driver::after_scan(session).await?;
    let settled = session.settle().await?;
    if !fresh {
        background(session, settled).await?;
        session.settle().await?;
    }
    session.unit(|unit| {
        unit.health = Health::Answering;
        unit.describe();
    });
    if session.unit(|unit| driver::pace(unit.profile())) != Pace::OnChange {
        driver::report_changes(session).await?;
    }
    Ok(live_time)
}

/// One read for each scan; with scans more than a second apart, one for each half second between them.
/// A scan that has already made extra reads adds only what cannot wait.
async fn background(session: &mut Session<'_>, only_pressing: bool) -> Result<(), LinkError> {
    let interval = session.engine.layout.interval.as_millis();
    let reads = if interval > 1000 { u32::try_from(interval / 500).unwrap_or(u32::MAX) } else { 1 };
    let (cycle, began) = (session.engine.state().cycle, Instant::now());
    for _ in 0..reads {
        let next = session.unit(|unit| {
            let pressing = unit.schedule.pressing(unit.pace, cycle, reads, began);
            let owed = || unit.owed().filter(|_| driver::pace(unit.profile()) != Pace::OnChange);
            pressing.or_else(|| owed().or_else(|| unit.schedule.routine(unit.pace, began)).filter(|_| !only_pressing))
        });
        let Some(read) = next else { break };
        session.read(read).await?;
    }
    Ok(())
}

/// The order of one scan's visits.
struct Round {
    awake: VecDeque<usize>,
    /// At most one silent unit is tried in a scan, so that many of them cannot slow the others down.
    probe: Option<(Instant, usize)>,
}

impl Round {
    fn new(units: &[Unit]) -> Self {
        let until = |index: usize| match units[index].health {
            Health::Silent { until, .. } => Some((until, index)),
            _ => None,
        };
        Self {
            awake: (0..units.len()).filter(|&index| until(index).is_none()).collect(),
            probe: (0..units.len()).filter_map(until).min(),
        }
    }

    /// A unit, and whether it has been resting. One that has is asked as soon as its rest is over: waiting for its
    /// place would add up to two scans to the time that its return goes unnoticed.
    fn next(&mut self) -> Option<(usize, bool)> {
        match self.probe.take_if(|(until, _)| *until <= Instant::now()) {
            Some((_, index)) => Some((index, true)),
            None => Some((self.awake.pop_front()?, false)),
        }
    }
}

fn rest(unit: &mut Unit, trouble: &Trouble, timeout: Duration) {
    let reason = match trouble {
        Trouble::Link(LinkError::Refused(Refusal::Busy)) => {
            return unit.lose(Health::Unknown { reason: "gateway starting".into() });
        }
        Trouble::Link(LinkError::Timeout) => format!("unit {} does not answer", unit.id),
        other => format!("unit {}: {other}", unit.id),
    };
    let rest = match unit.health {
        // Asking again may take a tenth of the line's time at most.
        Health::Silent { rest, .. } => (rest * 4).max(timeout * 11).min(LONGEST_REST),
        _ => FIRST_REST,
    };
    unit.lose(Health::Silent { reason: trouble.cause().reason(reason), rest, until: Instant::now() + rest });
}

fn none_answered(engine: &Engine, troubles: &[Trouble]) -> Verdict {
    let address = &engine.layout.settings.address;
    if troubles.contains(&Trouble::Link(LinkError::Refused(Refusal::Busy))) {
        return Verdict::Starting;
    }
    let heard = troubles
        .iter()
        .find(|trouble| matches!(trouble, Trouble::WrongDevice(_) | Trouble::Link(LinkError::Refused(_))));
    if let Some(trouble) = heard {
        return Verdict::Unusable(trouble.cause().reason(format!("{address}: {trouble}")));
    }
    let advice = match engine.layout.settings.line {
        Some(line) => format!(
            "check the wiring, the unit numbers, and that they use {} at {line}",
            engine.layout.settings.protocol
        ),
        None => "check its power, and that no other client holds it".into(),
    };
    Verdict::Silent(match troubles.iter().find(|trouble| **trouble != Trouble::Link(LinkError::Timeout)) {
        Some(trouble) => trouble.cause().reason(format!("{address}: {trouble}")),
        None => Cause::NoReply.reason(format!("no reply from {address}; {advice}")),
    })
}

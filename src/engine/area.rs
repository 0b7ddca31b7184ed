//! Memory areas. One window of registers shows whichever area its selector names, and follows it late.
//!
//! No register says when the window has followed. It is believed once the selector reads back and the window
//! has changed and then held still; if the two areas are alike, once a write's whole deadline has passed.

use std::collections::BTreeMap;
use std::time::Duration;

use tokio::sync::MutexGuard;
use tokio::time::{Instant, sleep, sleep_until};

use super::Subject;
use super::query::{self, Answer};
use super::session::{Session, Trouble};
use super::unit::{Unit, ZoneView};
use super::write::may_have_applied;
use crate::domain::Keys;
use crate::domain::link::{LinkError, Request};
use crate::layout::Place;
use crate::profile::{CONTROL_AREA, Item, ItemId};

pub const SELECTOR: &str = "area_select";
pub const LINK_AREA: &str = "link_area";
const LOOK_EVERY: Duration = Duration::from_millis(150);
/// The least time for which a window that has changed must hold still.
const STILL: Duration = Duration::from_millis(500);

/// While it lives, nobody else selects an area.
pub type Window<'a> = MutexGuard<'a, Instant>;

/// The selector and the window's registers, which people reach by naming an area.
pub fn is_plumbing(item: &Item) -> bool {
    item.window.is_some() || item.key == SELECTOR
}

/// How many areas the window can show.
pub fn count(view: ZoneView) -> u8 {
    highest(view, SELECTOR)
}

fn highest(view: ZoneView, key: &str) -> u8 {
    let highest = view.profile.item(key).and_then(|selector| view.limits(selector.id).ok()?.max?.integer());
    highest.and_then(|highest| highest.try_into().ok()).unwrap_or(0)
}

/// How a zone's memory areas are read and written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Window,
    /// The instrument has no window, so an area must be in control.
    InControl,
}

/// Fails unless the zone has an area of this number.
pub fn reach(unit: &Unit, subject: Subject, number: u8) -> Result<Reach, String> {
    let view = unit.view(unit.place(subject));
    let (reach, areas) = match count(view) {
        0 => (Reach::InControl, highest(view, CONTROL_AREA)),
        areas => (Reach::Window, areas),
    };
    match (subject, areas) {
        (Subject::Gateway, _) | (_, 0) => Err("it has no memory areas".into()),
        _ if (1..=areas).contains(&number) => Ok(reach),
        _ => Err(format!("there is no memory area {number}; they count from 1 to {areas}")),
    }
}

/// Why an area that is not in control cannot be had on an instrument without a window.
pub fn out_of_reach(unit: &Unit, place: Place, number: u8) -> Option<String> {
    let now = unit.word_of(CONTROL_AREA, place);
    let now = now.map_or_else(|| "which is not known".into(), |now| format!("which is area {now}"));
    (unit.word_of(CONTROL_AREA, place) != Some(number.into())).then(|| {
        format!(
            "this instrument gives access only to the memory area in control, {now}; \
             to reach area {number}, first set {CONTROL_AREA} to {number}"
        )
    })
}

/// The number of the area in control, read now.
pub async fn in_control(session: &mut Session<'_>, subject: Subject) -> Result<u8, String> {
    let place = session.unit(|unit| unit.place(subject));
    fetch(session, &[CONTROL_AREA], &[place]).await.map_err(|error| error.to_string())?;
    let number = session.unit(|unit| unit.word_of(CONTROL_AREA, place)?.try_into().ok());
    number.ok_or_else(|| "the memory area in control could not be read".into())
}

pub async fn read(
    session: &mut Session<'_>,
    subjects: &[Subject],
    keys: &Keys,
    number: u8,
) -> Result<Vec<Answer>, Trouble> {
    let reaches: Result<Vec<Reach>, String> =
        session.unit(|unit| subjects.iter().map(|&one| reach(unit, one, number)).collect());
    let has_window = reaches.map_err(|why| Trouble::WrongDevice(why.into()))?.contains(&Reach::Window);
    let places: Vec<Place> = session.unit(|unit| subjects.iter().map(|&one| unit.place(one)).collect());
    let mut window = session.engine.area_window.lock().await;
    fetch(session, &[CONTROL_AREA], &places).await?;
    // The area in control has registers of its own, and needs no selecting.
    let in_control = |unit: &Unit, place| unit.word_of(CONTROL_AREA, place) == Some(number.into());
    let stored: Vec<Place> =
        session.unit(|unit| places.iter().copied().filter(|&place| !in_control(unit, place)).collect());
    if let Some(why) = session.unit(|unit| out_of_reach(unit, *stored.first().filter(|_| !has_window)?, number)) {
        return Err(Trouble::WrongDevice(why.into()));
    }
    let failures = select(session, &mut window, &stored, number).await?;
    let profile = session.unit(|unit| std::sync::Arc::clone(unit.profile()));
    let source = |place: Place| {
        let (profile, stored) = (&profile, stored.contains(&place));
        move |item: &Item| profile.window_of(item.id).filter(|_| stored).unwrap_or(item).id
    };
    let wanted = session
        .unit(|unit| places.iter().flat_map(|&at| query::wanted(unit, Subject::Zone(at), keys, source(at))).collect());
    session.fetch_now(&wanted).await?;
    fetch(session, &[CONTROL_AREA, SELECTOR], &places).await?;
    let answer = |unit: &Unit, place: Place| {
        let witness = if stored.contains(&place) { SELECTOR } else { CONTROL_AREA };
        match failures.get(&place) {
            Some(why) => Err(why.clone()),
            None if unit.word_of(witness, place) != Some(number.into()) => {
                Err("it has just changed areas; try again".into())
            }
            None => query::answer(unit, Subject::Zone(place), keys, source(place)),
        }
    };
    Ok(session.unit(|unit| places.iter().map(|&place| answer(unit, place)).collect()))
}

/// Makes the windows of these zones show an area. Returns the zones where that failed, and why.
pub async fn select(
    session: &mut Session<'_>,
    window: &mut Window<'_>,
    places: &[Place],
    number: u8,
) -> Result<BTreeMap<Place, String>, LinkError> {
    if places.is_empty() {
        return Ok(BTreeMap::new());
    }
    sleep_until(**window).await;
    fetch(session, &[SELECTOR], places).await?;
    let selected = |unit: &Unit, place| unit.word_of(SELECTOR, place) == Some(number.into());
    let moving: Vec<Place> =
        session.unit(|unit| places.iter().copied().filter(|&place| !selected(unit, place)).collect());
    let fail = |places: &[Place], why: &str| places.iter().map(|&place| (place, why.to_owned())).collect();
    if moving.is_empty() || session.engine.layout.read_only {
        return Ok(fail(&moving, "selecting a memory area is a write, and the link is read-only"));
    }
    let before = look(session, &moving).await?;
    let deadline = session.engine.layout.write_timeout;
    // Should this end early, a selection may still be on its way when the next begins.
    **window = Instant::now() + deadline * 2;
    for &place in &moving {
        let selector = session.unit(|unit| unit.map.register(unit.profile().item(SELECTOR)?.id, place));
        let Some(selector) = selector else { continue };
        match session.call(Request::Write { address: selector.address, value: number.into() }, |_, _| {}).await {
            // Whether it happened is about to be read.
            Ok(_) | Err(LinkError::Timeout | LinkError::BadFrame(_)) => {}
            Err(LinkError::Refused(refusal)) if may_have_applied(refusal) => {}
            Err(error) => return Err(error),
        }
    }
    let lagging = follow(session, &moving, before, number).await?;
    if lagging.is_empty() {
        **window = Instant::now();
    }
    Ok(fail(&lagging, &format!("the gateway did not come to show memory area {number}")))
}

/// How far one zone's window has come.
struct Progress {
    words: Vec<Option<u16>>,
    selected_at: Option<Instant>,
    changed_at: Option<Instant>,
}

/// Watches the windows until each can be believed. Returns the zones whose window cannot.
async fn follow(
    session: &mut Session<'_>,
    places: &[Place],
    before: Vec<Vec<Option<u16>>>,
    number: u8,
) -> Result<Vec<Place>, LinkError> {
    let (began, deadline) = (Instant::now(), session.engine.layout.write_timeout);
    let mut zones: Vec<Progress> =
        before.into_iter().map(|words| Progress { words, selected_at: None, changed_at: None }).collect();
    loop {
        sleep(LOOK_EVERY).await;
        let asked_at = Instant::now();
        let windows = look(session, places).await?;
        let now = Instant::now();
        let mut lagging = Vec::new();
        for ((zone, words), &place) in zones.iter_mut().zip(windows).zip(places) {
            if session.unit(|unit| unit.word_of(SELECTOR, place)) == Some(number.into()) {
                zone.selected_at.get_or_insert(now);
            }
            if std::mem::replace(&mut zone.words, words) != zone.words {
                zone.changed_at = Some(now);
            }
            let believed_from = zone.selected_at.map(|selected| match zone.changed_at {
                // A gateway that took long to begin may take as long again to collect the rest.
                Some(changed) => changed.max(selected) + (changed - began).clamp(STILL.min(deadline), deadline),
                None => selected + deadline,
            });
            lagging.extend(believed_from.is_none_or(|from| asked_at < from).then_some(place));
        }
        let hopeless = now > began + deadline && zones.iter().all(|zone| zone.selected_at.is_none());
        if lagging.is_empty() || hopeless || now > began + deadline * 4 {
            return Ok(lagging);
        }
    }
}

/// Reads the selector, and returns each zone's window.
async fn look(session: &mut Session<'_>, places: &[Place]) -> Result<Vec<Vec<Option<u16>>>, LinkError> {
    let of = |unit: &Unit, test: fn(&Item) -> bool| -> Vec<ItemId> {
        unit.profile().items().filter(|item| test(item)).map(|item| item.id).collect()
    };
    let (all, windows) = session.unit(|unit| (of(unit, is_plumbing), of(unit, |item| item.window.is_some())));
    let wanted = session.unit(|unit| unit.addresses(&all, places));
    session.fetch_now(&wanted).await?;
    Ok(session.unit(|unit| {
        places.iter().map(|&place| windows.iter().map(|&item| unit.word(item, place)).collect()).collect()
    }))
}

async fn fetch(session: &mut Session<'_>, keys: &[&str], places: &[Place]) -> Result<(), LinkError> {
    let wanted = session.unit(|unit| {
        let items: Vec<ItemId> = keys.iter().filter_map(|key| unit.profile().item(key)).map(|item| item.id).collect();
        unit.addresses(&items, places)
    });
    session.fetch_now(&wanted).await
}

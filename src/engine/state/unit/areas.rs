//! Tells how many memory areas a zone has, and how they are reached.

use super::{Subject, Unit, ZoneView};
use crate::domain::keys::{AREA_SELECT, CONTROL_AREA};
use crate::layout::Place;

/// How many areas the window can show.
pub fn count(view: ZoneView) -> u8 {
    highest(view, AREA_SELECT)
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

//! An instrument that its profile describes fully. It has no name to ask for, so its registers have to make sense.

use crate::domain::link::{Cause, Reason};
use crate::engine::session::{Session, Trouble};
use crate::engine::unit::Unit;
use crate::layout::Place;
use crate::profile::ItemId;

pub async fn survey(session: &mut Session<'_>) -> Result<(), Trouble> {
    let layout = &session.engine.layout;
    let profile = layout.device.profile();
    let signs = profile.mismatch.iter().map(|sign| &sign.when).chain(&profile.plausible);
    let items: Vec<ItemId> = signs.flat_map(|sign| profile.needs(sign)).collect();
    let (places, wanted) = session.unit(|unit| {
        unit.reset(profile, None);
        let places: Vec<Place> = layout.possible_zones(unit.id).filter(|place| place.kind == 0).collect();
        let wanted = unit.addresses(&[items.as_slice(), &unit.map.needs[0].presence].concat(), &places);
        (places, wanted)
    });
    session.fetch_now(&wanted).await?;
    session.unit(|unit| strangeness(unit, &places)).map_or(Ok(()), |why| Err(Trouble::WrongDevice(why)))
}

/// Why this is another kind of instrument than the profile's.
fn strangeness(unit: &Unit, places: &[Place]) -> Option<Reason> {
    let profile = unit.profile();
    if let Ok(Some(sign)) = unit.view(unit.first()).reason(&profile.mismatch) {
        return Some(Cause::WrongDevice.reason(sign));
    }
    let absurd = |place: &&Place| {
        let view = unit.view(**place);
        let unlisted = |&item: &ItemId| {
            let read = view.format(item).ok().zip(view.value(item).ok());
            read.is_some_and(|(format, code)| !format.shape.choices().is_empty() && format.shape.choice(code).is_none())
        };
        unit.map.needs[0].presence.iter().any(unlisted)
            || profile.plausible.as_ref().is_some_and(|plausible| view.holds(plausible) == Ok(false))
    };
    let used = || places.iter().filter(|place| unit.is_used(**place));
    (used().filter(absurd).count() * 2 > used().count()).then(|| {
        Cause::ImplausibleValues
            .reason(format!("its registers make no sense for {}; check the address and the device", profile.title))
    })
}

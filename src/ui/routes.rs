//! The keys that work on every page. A new screen gets its key here, and a row in `docs/panel.md`.

use super::areas::Areas;
use super::context::{Context, Effect};
use super::items::SharedSettings;
use super::plant_map::PlantMap;
use super::screen::{Command, Screen};
use super::view::View;
use super::{field, room, settings, tuning};

/// A page's own commands come first, and win where they use the same key.
pub fn commands<S: Screen>(view: &View) -> Vec<Command<S>> {
    let has_gateway = view.link().is_some_and(|link| link.has_gateway);
    let places = vec![
        Command::new("M", "areas", "Memory areas, and their ramp and soak chain", |_, cx: &mut Context<S>| {
            if let Some(areas) = cx.view.zone().map(|zone| Areas::new(zone)) {
                cx.open(areas);
            }
        })
        .when(view.zone().is_some_and(|zone| zone.areas > 0)),
        Command::new("G", "gateway", "The gateway: errors, controllers and settings", |_, cx: &mut Context<S>| {
            if let Some(settings) = cx.view.link().map(|link| SharedSettings::of_gateway(link)) {
                cx.open(settings);
            }
        })
        .when(has_gateway),
        Command::new("U", "unit", "Settings that the zone's unit shares", |_, cx: &mut Context<S>| {
            if let Some(settings) = cx.view.zone().map(|zone| SharedSettings::of_unit(zone)) {
                cx.open(settings);
            }
        })
        .when(!has_gateway && view.zone().is_some()),
        Command::new("p", "plant", "Plant map: every link, worst first", |_, cx: &mut Context<S>| {
            cx.open(PlantMap::default());
        })
        .when(view.snapshot.links.len() > 1),
    ];
    let always = vec![
        Command::new("Esc", "back", "Go back", |_, cx| cx.close()),
        Command::new("? F1", "help", "The keys that work here", |_, cx| cx.effects.push(Effect::Help)),
        Command::new("q", "quit", "Quit", |_, cx| cx.effects.push(Effect::Quit)),
    ];
    let families =
        [room::routes(view), tuning::routes(view), places, settings::routes(view), field::routes(view), always];
    families.into_iter().flatten().collect()
}

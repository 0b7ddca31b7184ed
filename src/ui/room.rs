//! The control room's screens: alarms, trends and the audit trail.

use super::context::Context;
use super::screen::{Command, Screen};
use super::view::View;

/// The keys that open these screens from any page.
pub fn routes<S: Screen>(view: &View) -> Vec<Command<S>> {
    let [acknowledge, explain] = super::alarms::actions::keys_in_view::<S, false>(view);
    let alarms = Command::new("a", "alarms", "The alarm screen", |_, cx: &mut Context<S>| {
        cx.open(super::alarms::Alarms::new(cx.view));
    });
    let audit = Command::new("L", "audit", "The audit trail: who changed what", |_, cx: &mut Context<S>| {
        cx.open(super::audit::Audit::default());
    });
    vec![alarms, acknowledge, explain, super::trend::route(), audit]
}

/// For a page that shows the alarms of the zone in focus: these keys take that zone's first.
pub fn keys_on_zone<S: Screen>(view: &View) -> [Command<S>; 2] {
    super::alarms::actions::keys_in_view::<S, true>(view)
}

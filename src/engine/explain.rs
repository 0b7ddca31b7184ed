//! Applies a profile's explanation of an alarm to a zone's settings.

use std::sync::Arc;

use indexmap::IndexSet;

use super::state::unit::{SENSOR_ALARMS, Unit};
use super::{Engine, Subject};
use crate::domain::decimal::Decimal;
use crate::domain::{Explanation, Note, Threshold};
use crate::layout::Place;
use crate::profile::{AlarmRule, Explain, Expr, ItemId, Profile, Scope};

impl Engine {
    /// Reads the settings behind the alarm now. The background reads would take seconds to come by them all.
    pub async fn explain(&self, subject: Subject, label: &str) -> Result<Explanation, String> {
        let (mut session, _query) = (self.session(subject), Arc::clone(&self.fresh_queries));
        let reached = |unit: &Unit| unit.unreachable(subject).map_or_else(|| Ok(unit.place(subject)), Err);
        let (profile, place) = session.unit(|unit| reached(unit).map(|place| (Arc::clone(unit.profile()), place)))?;
        let (rules, nothing) = (&profile.kinds[place.kind].alarms, Explain::default());
        // An alarm that comes from the PV's own word has the same causes as a burnout.
        let of_pv = || {
            let burnout = rules.iter().find(|rule| rule.name == "burnout").and_then(|rule| meaning(rule, &rule.label));
            SENSOR_ALARMS.iter().any(|&(_, own)| own == label).then(|| burnout.unwrap_or((&nothing, IndexSet::new())))
        };
        let found = rules.iter().find_map(|rule| meaning(rule, label)).or_else(of_pv);
        let (explain, shown) = found.ok_or_else(|| format!("its profile has no alarm called {label:?}"))?;

        let wanted = session.unit(|unit| unit.addresses(&needed(&profile, explain, &shown), &[place]));
        session.fetch_now(&wanted).await.map_err(|error| error.to_string())?;
        let answer = session.unit(|unit| match reached(unit)? {
            place if Arc::ptr_eq(unit.profile(), &profile) => Ok(explained(unit, place, explain, &shown)),
            _ => Err("the instrument has changed its map".to_owned()),
        });
        self.driver.verify(&mut session).await.map_err(|error| error.to_string())?;
        answer
    }
}

/// The rule's explanation under this label, and the items to show, its type and limit first.
fn meaning<'a>(rule: &'a AlarmRule, label: &str) -> Option<(&'a Explain, IndexSet<ItemId>)> {
    let (explain, own) = match &rule.renamed {
        Some(renamed) if renamed.label == label => (&renamed.explain, [None, None]),
        _ if rule.label == label => (&rule.explain, [rule.type_item, rule.limit]),
        _ => return None,
    };
    Some((explain, own.into_iter().flatten().chain(explain.items.iter().copied()).collect()))
}

fn needed(profile: &Profile, explain: &Explain, shown: &IndexSet<ItemId>) -> Vec<ItemId> {
    let scaled = shown.iter().flat_map(|&item| profile[item].scaled_by.iter().copied().chain([item]));
    let all = scaled.chain(explain.expressions().flat_map(|expr| profile.needs(expr)));
    all.filter(|&item| profile[item].scope != Scope::Given).collect()
}

/// What rests on a setting that cannot be had is left unsaid.
fn explained(unit: &Unit, place: Place, explain: &Explain, shown: &IndexSet<ItemId>) -> Explanation {
    let (profile, view) = (unit.profile(), unit.view(place));
    let holds = |when: Option<&Expr>| when.map_or(Ok(true), |when| view.holds(when));
    let level = |expr: Option<&Expr>| -> Result<Option<Decimal>, _> { expr.map(|expr| view.eval(expr)).transpose() };
    let trip = explain.trips.iter().find(|trip| holds(trip.when.as_ref()) != Ok(false));
    let threshold = trip.filter(|trip| holds(trip.when.as_ref()).is_ok()).and_then(|trip| {
        Some(Threshold { above: level(trip.above.as_ref()).ok()?, below: level(trip.below.as_ref()).ok()? })
    });
    let notes = explain.notes.iter().filter(|note| holds(note.when.as_ref()) == Ok(true));
    let items = shown.iter().map(|&item| &profile[item]).filter(|item| item.scope != Scope::Given);
    Explanation {
        settings: items.map(|item| unit.setting(item, item.id, place)).collect(),
        threshold: threshold.unwrap_or_default(),
        notes: notes.map(|note| Note { text: note.say.clone(), warns: note.warn }).collect(),
    }
}

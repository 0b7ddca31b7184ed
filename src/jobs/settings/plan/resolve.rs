//! Finds the register that each goal means, and the zones that must be read to plan for it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::{Cause, Plan, Problem};
use crate::domain::Snapshot;
use crate::domain::text::suggestion;
use crate::jobs::settings::backup::link_of;
use crate::jobs::settings::job::{Goal, Role};
use crate::jobs::settings::register_image::{Cell, Owner, RegisterImage, is_restorable};
use crate::jobs::settings::survey::known_zones;
use crate::jobs::settings::{Extent, Job, Survey, Value, gathered, some_of};
use crate::layout::Layout;
use crate::profile::{CONTROL_AREA, Item, Resets, Scope};

pub type Aims<'a> = BTreeMap<(usize, u8), Vec<(Cell, &'a Goal)>>;

/// The job's own zones, and the others wherever a write can reach beyond its zone.
pub fn zones(job: &Job, layout: &Layout, snapshot: &Snapshot) -> Vec<String> {
    let ids: BTreeSet<&String> = job.goals.iter().map(|goal| &goal.id).collect();
    let (mut zones, mut units) = (BTreeSet::new(), HashSet::new());
    for id in ids {
        if let Ok((link, Some(place))) = layout.locate(id) {
            zones.insert((link, place));
            units.insert((link, Some(place.unit)));
        } else if let Ok(link) = layout.link_index(link_of(id)) {
            units.insert((link, None));
        }
    }
    let reaches_far = |item: &Item| item.resets == Resets::Unit && is_restorable(item);
    for zone in known_zones(layout, snapshot).iter().filter(|_| job.extent == Extent::Everything) {
        let Ok((link, Some(place))) = layout.locate(zone) else { continue };
        let is_bystander =
            units.contains(&(link, Some(place.unit))) && layout.links[link].device.profile().items().any(reaches_far);
        if is_bystander || units.contains(&(link, None)) {
            zones.insert((link, place));
        }
    }
    zones.into_iter().map(|(link, place)| layout.links[link].zone_id(place)).collect()
}

/// What the job does not mention, in units where it may set off a reset of everything.
pub fn bystanders(job: &Job, survey: &Survey) -> Vec<Goal> {
    let wanted = || job.goals.iter().filter(|goal| goal.role != Role::Recorded);
    let mentioned: HashSet<&String> = wanted().map(|goal| &goal.id).collect();
    let resets_unit = |bank: &&RegisterImage| {
        wanted().any(|goal| bank.profile.item(&goal.slot.key).is_some_and(|item| item.resets == Resets::Unit))
    };
    let keep = |bank: &RegisterImage, cell: Cell| {
        let id = Some(bank.id(cell.owner))
            .filter(|id| is_restorable(&bank.profile[cell.item]) && !mentioned.contains(id))?;
        let (format, value) = bank.reading(cell)?;
        Some(Goal { id, slot: bank.slot(cell), value: Value::of(&format, value), role: Role::Kept })
    };
    let banks = survey.banks.values().filter(resets_unit);
    banks.flat_map(|bank| bank.words.keys().filter_map(move |&cell| keep(bank, cell))).collect()
}

/// The goals by unit. Those that have no register become the plan's problems and notes.
pub fn aims<'a>(goals: &[&'a Goal], survey: &Survey, layout: &Layout, plan: &mut Plan) -> Aims<'a> {
    let mut owners = HashMap::new();
    for (&key, bank) in &survey.banks {
        let all: BTreeSet<Owner> = bank.words.keys().map(|cell| cell.owner).collect();
        let zones = bank.zones.keys().map(|&place| Owner::Zone(place));
        owners.extend(zones.chain(all).map(|owner| (bank.id(owner), (key, owner))));
    }
    let (mut aims, mut left_out) = (Aims::new(), Vec::new());
    for (id, goals) in gathered(goals.iter().map(|&goal| (&goal.id, goal))) {
        let Some(&(key, owner)) = owners.get(id) else {
            let is_wanted = goals.iter().any(|goal| goal.role != Role::Recorded);
            plan.problems.extend(is_wanted.then(|| unreached(id, survey, layout)));
            continue;
        };
        let mut taken = HashSet::new();
        for goal in goals {
            let found = cell(&survey.banks[&key], owner, goal).and_then(|cell| {
                let twice = || Miss::Wrong("it is given twice, with and without its memory area; remove one".into());
                taken.insert(cell).then_some(cell).ok_or_else(twice)
            });
            match found {
                Ok(cell) => aims.entry(key).or_default().push((cell, goal)),
                Err(_) if goal.role == Role::Recorded => {}
                Err(Miss::LeftOut(why)) => left_out.push((why, (id.clone(), goal.slot.key.clone()))),
                Err(Miss::Wrong(why)) => {
                    let slot = Some(goal.slot.clone());
                    plan.problems.push(Problem { zone: id.clone(), slot, cause: Cause::Refused, why });
                }
            }
        }
    }
    for (why, pairs) in gathered(left_out) {
        let (ids, keys): (indexmap::IndexSet<String>, indexmap::IndexSet<String>) = pairs.into_iter().unzip();
        plan.notes.push(format!("Left out, as {why}: {} of {}.", some_of(keys), some_of(ids)));
    }
    aims
}

fn unreached(id: &str, survey: &Survey, layout: &Layout) -> Problem {
    let is_zone = !id.contains("/module-") && !id.contains("/unit-");
    let (cause, why) = match (survey.unread.iter().find(|gap| gap.id == id), layout.locate(id)) {
        (Some(gap), _) => (Cause::Unread, gap.why.clone()),
        (None, Err(why)) if is_zone => (Cause::Refused, why),
        (None, _) => (Cause::Unread, "none of its zones could be read".into()),
    };
    Problem { zone: id.into(), slot: None, cause, why }
}

enum Miss {
    LeftOut(&'static str),
    Wrong(String),
}

fn cell(bank: &RegisterImage, owner: Owner, goal: &Goal) -> Result<Cell, Miss> {
    let (place, key) = (bank.via(owner), goal.slot.key.as_str());
    let Some(item) = bank.profile.item_of(place.kind, key) else {
        let mut maps = bank.link.device.profiles.iter().filter(|map| map.base != bank.profile.base);
        return Err(if goal.role == Role::IfPresent || maps.any(|map| map.item(key).is_some()) {
            Miss::LeftOut("the instrument has no such item")
        } else {
            let keys = bank.profile.items_of(place.kind).map(|item| item.key.as_str());
            Miss::Wrong(format!("{} has no such item{}", bank.profile.base, suggestion(key, keys)))
        });
    };
    let cell = bank.cell(place, item.id, goal.slot.area);
    if !is_restorable(item) && goal.role != Role::Recorded {
        return Err(Miss::LeftOut("modes, actions and communication settings are never replayed"));
    }
    if cell.owner != owner {
        let whose = if matches!(item.scope, Scope::Zone(_)) { "each zone".into() } else { bank.id(cell.owner) };
        return Err(Miss::Wrong(format!("it belongs to {whose}; move it there")));
    }
    match (goal.slot.area.filter(|_| cell.area.is_none()), bank.control_area(cell)) {
        (Some(wanted), Some(now)) if wanted != now => {
            return Err(Miss::Wrong(format!(
                "memory area {now} is in control, and only that area can be written; set {CONTROL_AREA} to {wanted} \
                 first, or change the file's memory_area to {now} to put the values there"
            )));
        }
        (Some(_), None) if item.marks.per_area => {
            return Err(Miss::Wrong("the memory area in control could not be read; try again".into()));
        }
        (Some(_), None) => return Err(Miss::Wrong("it is not kept in memory areas; leave the area out".into())),
        _ => {}
    }
    if !bank.words.contains_key(&cell) {
        return Err(Miss::Wrong("the instrument has no such memory area".into()));
    }
    Ok(cell)
}

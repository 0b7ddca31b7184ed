//! Plays the writes on a copy of one unit's registers, each time taking the first that the instrument would accept.

mod part_way;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::effects::{self, Effect};
use super::write_order::{WriteOrder, is_sweeping};
use super::{Cause, Plan, Problem, Step, StepKind};
use crate::domain::Format;
use crate::domain::decimal::Decimal;
use crate::domain::{Edit, Order};
use crate::jobs::settings::Value;
use crate::jobs::settings::job::{Goal, Role};
use crate::jobs::settings::register_image::{Cell, Owner, RegisterImage, UNUSED};
use crate::profile::{Item, Missing, Resets};

/// A setting is written again after each reset that reaches it. More than this means that resets undo each other.
const MAX_WRITES: usize = 4;

/// Why a goal cannot be written at this point.
enum Obstacle {
    Idle(String),
    Awaits(Cell),
    Problem(Cause, String),
}

/// A write that would be accepted.
struct Move {
    typed: String,
    format: Format,
    value: Decimal,
    word: u16,
}

pub struct DryRun<'a> {
    start: &'a RegisterImage,
    bank: RegisterImage,
    ranks: &'a WriteOrder,
    /// In the order of preference.
    goals: Vec<(Cell, &'a Goal)>,
    index: HashMap<Cell, usize>,
    recorded: HashMap<Cell, &'a Value>,
    pending: BTreeSet<usize>,
    writes: Vec<usize>,
    /// The strongest effect that the steps so far have had on a cell.
    effects: BTreeMap<Cell, Effect>,
    steps: Vec<Step>,
    /// A step reaches beyond its own zone, so that zones cannot be written side by side.
    entangled: bool,
}

impl<'a> DryRun<'a> {
    pub fn new(start: &'a RegisterImage, ranks: &'a WriteOrder, goals: Vec<(Cell, &'a Goal)>) -> Self {
        let (recorded, mut goals): (Vec<_>, Vec<_>) =
            goals.into_iter().partition(|(_, goal)| goal.role == Role::Recorded);
        // Stored areas come last and one by one, as selecting one takes seconds.
        goals.sort_by_cached_key(|&(cell, _)| {
            (!is_sweeping(&start.profile[cell.item]), start.stored_area(cell), ranks.rank(cell.item), cell)
        });
        Self {
            start,
            bank: start.clone(),
            ranks,
            index: goals.iter().enumerate().map(|(at, &(cell, _))| (cell, at)).collect(),
            recorded: recorded.into_iter().map(|(cell, goal)| (cell, &goal.value)).collect(),
            pending: (0..goals.len()).filter(|&at| !start.holds(goals[at].0, &goals[at].1.value)).collect(),
            writes: vec![0; goals.len()],
            goals,
            effects: BTreeMap::new(),
            steps: Vec::new(),
            entangled: false,
        }
    }

    pub fn add_to(mut self, plan: &mut Plan) {
        loop {
            if let Some((at, next)) = self.pending.iter().find_map(|&at| Some((at, self.attempt(at).ok()?))) {
                self.make(at, &next, plan);
            } else if !self.go_part_way(plan) {
                break;
            }
        }
        self.explain_rest(plan);
        for (&cell, &effect) in &self.effects {
            match self.index.get(&cell) {
                Some(&at) => plan.disturbed.extend([(self.goals[at].1.id.clone(), self.goals[at].1.slot.clone())]),
                None if effect > Effect::Touched => plan.losses.push((self.bank.id(cell.owner), self.bank.slot(cell))),
                None => {}
            }
        }
        if self.entangled {
            let lane = self.bank.id(Owner::Unit);
            self.steps.iter_mut().for_each(|step| step.lane.clone_from(&lane));
        } else {
            self.steps.sort_by_key(|step| step.owner);
        }
        plan.steps.append(&mut self.steps);
    }

    fn is_met(&self, at: usize) -> bool {
        self.bank.holds(self.goals[at].0, &self.goals[at].1.value)
    }

    fn attempt(&self, at: usize) -> Result<Move, Obstacle> {
        let (bank, (cell, goal)) = (&self.bank, self.goals[at]);
        let refused = |why: String| Obstacle::Problem(Cause::Refused, why);
        let unknown = |missing: Missing| refused(missing.explain(&bank.profile));
        let unmet = |base: &Cell| {
            let is_open = self.index.get(base).is_some_and(|at| self.pending.contains(at) && !self.is_met(*at));
            is_open && bank.idle(*base).is_none()
        };
        let place = bank.via(cell.owner);
        if let Some(base) = self.ranks.before(cell.item).map(|base| bank.cell(place, base, cell.area)).find(unmet) {
            return Err(Obstacle::Awaits(base));
        }
        if let Some(why) = bank.idle(cell) {
            return Err(Obstacle::Idle(why.into()));
        }
        // What was not read was not saved either.
        if let (Some(Err(why)), None) = (self.start.words.get(&cell), self.effects.get(&cell)) {
            return Err(Obstacle::Problem(Cause::Unread, why.clone()));
        }
        let lock = bank.view(cell).lock(bank.source(cell).id).map_err(unknown)?;
        if let Some(why) = bank.unused(cell).map(|_| UNUSED).or(lock).or(bank.barred.get(&cell).map(String::as_str)) {
            let cause = if self.is_run_lock(cell, why) { Cause::NeedsStop } else { Cause::Refused };
            return Err(Obstacle::Problem(cause, why.into()));
        }
        if self.writes[at] == MAX_WRITES {
            return Err(refused("other settings keep resetting it".into()));
        }
        let format = bank.format(cell).map_err(unknown)?;
        let typed = goal.value.typed(&format).map_err(refused)?;
        let value = format.accept(&typed, &bank.limits(cell).map_err(unknown)?).map_err(refused)?;
        let refusals = bank.view(cell).refusals(bank.source(cell).id, &format.script(value)).map_err(unknown)?;
        if !refusals.is_empty() {
            return Err(refused(format!("it cannot be {}: {}", format.text(value), refusals.join("; "))));
        }
        let word = format.encode(value).ok_or_else(|| refused(format!("{value} does not fit in the register")))?;
        Ok(Move { typed, format, value, word })
    }

    /// Whether this is the lock that only engineering settings have, in a zone that runs.
    fn is_run_lock(&self, cell: Cell, why: &str) -> bool {
        let profile = &self.bank.profile;
        let run = &profile.kinds[self.bank.via(cell.owner).kind].run;
        let has_it = |item: &&Item| item.locks.iter().any(|rule| rule.because == why);
        why != UNUSED
            && run.as_ref().is_some_and(|run| self.bank.view(cell).holds(run) == Ok(true))
            && profile.items().filter(has_it).all(|item| item.marks.engineering)
    }

    fn make(&mut self, at: usize, next: &Move, plan: &mut Plan) {
        let (start, (cell, goal)) = (self.start, self.goals[at]);
        let item = &start.profile[cell.item];
        self.pending.remove(&at);
        self.writes[at] += 1;
        let conditional = self.bank.view(cell).warnings(self.bank.source(cell).id, next.word);
        plan.warnings.extend(conditional.iter().map(|warning| format!("{}: {warning}", goal.id)));
        let mut effects = BTreeMap::new();
        if self.bank.word(cell) != Some(next.word) {
            effects = effects::write(&mut self.bank, self.ranks, &self.recorded, (cell, next.word));
        }
        let old = start.reading(cell).map(|(format, value)| format.show(value));
        let new = next.format.show(next.value);
        let is_change = self.writes[at] == 1 && !start.holds(cell, &goal.value);
        let is_certain = self.writes[at] == 1 && !self.effects.contains_key(&cell);
        if is_change {
            plan.typed_confirmation |= item.marks.typed_confirmation;
            plan.warnings.extend(item.warning.iter().map(|warning| format!("{}: {warning}", item.name)));
        }
        let zone = start.link.zone_id(start.via(cell.owner));
        let edit = Edit { area: start.stored_area(cell), ..Edit::new(&zone, &item.key, &next.typed) };
        let settles =
            start.profile.link.shows_effects_late() && effects.values().any(|&effect| effect >= Effect::Rescaled);
        self.entangled |= item.resets == Resets::Unit || effects.keys().any(|other| other.owner != cell.owner);
        self.steps.push(Step {
            zone: goal.id.clone(),
            slot: start.slot(cell),
            name: item.name.clone(),
            kind: if is_change { StepKind::Change } else { StepKind::Recheck },
            order: Order { edit, expected: old.clone().filter(|_| is_certain), expected_sv: None },
            old,
            new,
            goal: goal.slot.clone(),
            control_area: start.control_area(cell),
            owner: cell.owner,
            lane: goal.id.clone(),
            leads: is_sweeping(item) || !effects.is_empty() || !self.ranks.dependents(cell.item).is_empty(),
            sweeps: is_sweeping(item),
            settle: settles.then_some(start.link.write_timeout),
        });
        for (other, effect) in effects {
            let strongest = self.effects.entry(other).or_insert(effect);
            *strongest = effect.max(*strongest);
            self.pending.extend(self.index.get(&other).filter(|_| effect > Effect::Touched));
        }
    }

    /// Says why each goal that is left could not be written.
    fn explain_rest(&self, plan: &mut Plan) {
        // One that should hold its value anyway is no problem; the reading at the end will tell.
        for &at in self.pending.iter().filter(|&&at| !self.is_met(at)) {
            let (cell, goal) = self.goals[at];
            let (zone, slot) = (goal.id.clone(), self.bank.slot(cell));
            let (cause, why) = match self.attempt(at) {
                Ok(_) => continue,
                Err(Obstacle::Idle(why)) => {
                    plan.idle.push(Problem { zone, slot: Some(slot), cause: Cause::Refused, why });
                    continue;
                }
                Err(_) if goal.role == Role::Kept => {
                    plan.losses.push((zone, slot));
                    continue;
                }
                Err(Obstacle::Awaits(base)) => (Cause::Depends, format!("it depends on {}", self.bank.slot(base))),
                Err(Obstacle::Problem(cause, why)) => (cause, why),
            };
            plan.problems.push(Problem { zone, slot: Some(slot), cause, why });
        }
    }
}

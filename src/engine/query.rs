//! Answers questions about items and their values.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::session::{Session, Trouble};
use super::unit::Unit;
use super::{Engine, Subject, area, driver};
use crate::domain::Access;
use crate::domain::{Freshness, ItemInfo, Keys, Query, Section, Setting};
use crate::profile::{Item, ItemId};

/// A zone's settings, or why there are none.
pub type Answer = Result<Vec<Setting>, String>;

impl Engine {
    pub fn items(&self, subject: Subject, section: Section) -> Vec<ItemInfo> {
        let info = |item: &Item| ItemInfo {
            key: item.key.clone(),
            name: item.name.clone(),
            group: item.group.clone(),
            help: item.help.clone(),
            access: item.access,
        };
        self.session(subject).unit(|unit| unit.items(subject, &Keys::All(section)).into_iter().map(info).collect())
    }

    /// The built-in profile that applies to a zone, or that its own extends.
    pub fn profile_name(&self, subject: Subject) -> String {
        self.session(subject).unit(|unit| unit.profile().base.clone())
    }

    /// One answer for each subject, in order. Zones of one unit share their reads.
    pub async fn settings(&self, subjects: &[Subject], query: &Query) -> Vec<Answer> {
        let mut answers = vec![Ok(Vec::new()); subjects.len()];
        let _asking = (query.freshness == Freshness::Fresh).then(|| Arc::clone(&self.askers));
        for index in subjects.iter().map(|&subject| self.index_of(subject)).collect::<BTreeSet<_>>() {
            let mut session = Session::new(self, index);
            let (mut positions, mut own) = (Vec::new(), Vec::new());
            for (position, &subject) in
                subjects.iter().enumerate().filter(|(_, subject)| self.index_of(**subject) == index)
            {
                if let Some(why) = session.unit(|unit| unit.unreachable(subject)) {
                    answers[position] = Err(why);
                } else {
                    positions.push(position);
                    own.push(subject);
                }
            }
            let found = match (query.area, query.freshness) {
                _ if own.is_empty() => Ok(Vec::new()),
                (Some(number), _) => area::read(&mut session, &own, &query.keys, number).await,
                (None, Freshness::Fresh) => fresh(&mut session, &own, &query.keys).await,
                (None, Freshness::Known) => {
                    Ok(session.unit(|unit| own.iter().map(|&one| known(unit, one, &query.keys)).collect()))
                }
            };
            let found = found.unwrap_or_else(|trouble| vec![Err(trouble.to_string()); own.len()]);
            for (position, answer) in positions.into_iter().zip(found) {
                answers[position] = answer;
            }
        }
        answers
    }
}

fn known(unit: &mut Unit, subject: Subject, keys: &Keys) -> Answer {
    let items = unit.items(subject, keys);
    let shown: Vec<ItemId> =
        items.iter().map(|item| item.id).chain(items.iter().flat_map(|item| item.scaled_by.clone())).collect();
    unit.focus(&shown, unit.place(subject));
    answer(unit, subject, keys, |item| item.id)
}

async fn fresh(session: &mut Session<'_>, subjects: &[Subject], keys: &Keys) -> Result<Vec<Answer>, Trouble> {
    let wanted =
        session.unit(|unit| subjects.iter().flat_map(|&subject| wanted(unit, subject, keys, |item| item.id)).collect());
    session.fetch_now(&wanted).await?;
    // Taken before the check, while no scan has had the time to cast doubt on any of it.
    let answers =
        session.unit(|unit| subjects.iter().map(|&subject| answer(unit, subject, keys, |item| item.id)).collect());
    driver::verify(session).await?;
    Ok(answers)
}

/// The addresses behind these items' values, limits and locks. `source` says which register holds an item.
pub fn wanted(unit: &Unit, subject: Subject, keys: &Keys, source: impl Fn(&Item) -> ItemId) -> BTreeSet<u16> {
    let mut items = BTreeSet::new();
    for item in unit.items(subject, keys).into_iter().map(|item| &unit.profile()[source(item)]) {
        items.extend(item.checked_by.iter().copied().chain((item.access != Access::Wo).then_some(item.id)));
    }
    unit.addresses(&Vec::from_iter(items), &[unit.place(subject)])
}

pub fn answer(unit: &Unit, subject: Subject, keys: &Keys, source: impl Fn(&Item) -> ItemId) -> Answer {
    if let Some(why) = unit.unreachable(subject) {
        return Err(why);
    }
    let setting = |item: &Item| unit.setting(item, source(item), unit.place(subject));
    Ok(match keys {
        Keys::All(_) => unit.items(subject, keys).into_iter().map(setting).collect(),
        // Under the name that was asked for, which may be the zone kind's other name for the item.
        Keys::These(keys) => keys
            .iter()
            .filter_map(|key| Some(Setting { key: key.clone(), ..setting(unit.item(subject, key).ok()?) }))
            .collect(),
    })
}

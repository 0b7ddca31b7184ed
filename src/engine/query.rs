//! Answers questions about items and their values.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::driver::Driver;
use super::session::Session;
use super::session::error::UnitError;
use super::state::unit::{Answer, Unit};
use super::{Engine, Subject, area};
use crate::domain::{Freshness, ItemInfo, Keys, Query, Section};
use crate::profile::{Item, ItemId};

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
        let _query = (query.freshness == Freshness::Fresh).then(|| Arc::clone(&self.fresh_queries));
        for index in subjects.iter().map(|&subject| self.index_of(subject)).collect::<BTreeSet<_>>() {
            let mut session = self.session_at(index);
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
                (Some(number), _) => area::read(&mut session, &self.area_window, &own, &query.keys, number)
                    .await
                    .map_err(|error| error.to_string()),
                (None, Freshness::Fresh) => {
                    fresh(&mut session, &*self.driver, &own, &query.keys).await.map_err(|error| error.to_string())
                }
                (None, Freshness::Known) => {
                    Ok(session.unit(|unit| own.iter().map(|&one| known(unit, one, &query.keys)).collect()))
                }
            };
            let found = found.unwrap_or_else(|why| vec![Err(why); own.len()]);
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
    unit.answer(subject, keys, |item| item.id)
}

async fn fresh(
    session: &mut Session<'_>,
    driver: &dyn Driver,
    subjects: &[Subject],
    keys: &Keys,
) -> Result<Vec<Answer>, UnitError> {
    let wanted = session.unit(|unit| {
        subjects.iter().flat_map(|&subject| unit.addresses_behind(subject, keys, |item| item.id)).collect()
    });
    session.fetch_now(&wanted).await?;
    // Taken before the check, while no scan has had the time to cast doubt on any of it.
    let answers =
        session.unit(|unit| subjects.iter().map(|&subject| unit.answer(subject, keys, |item| item.id)).collect());
    driver.verify(session).await?;
    Ok(answers)
}

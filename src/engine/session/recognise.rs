//! Tells whether the unit behind a new connection is still the one that was surveyed.
//!
//! A survey would forget every setting, in each scan where a gateway closes idle connections. So only the registers
//! that identify and scale the unit are read again, and compared with what is known.

use std::collections::BTreeMap;

use super::error::lacks_address;
use super::wire::Turn;
use crate::domain::format::{RawValue, RegisterAddress};
use crate::domain::link::{LinkError, Reply};
use crate::engine::state::link_data::SharedData;
use crate::engine::state::read_plan::Read;
use crate::engine::state::unit::Unit;
use crate::layout::{LinkLayout, Place};
use crate::profile::{ItemId, Refresh};

const CHANGED: &str = "its map or scaling changed while the connection was closed, so it is being read afresh";

/// Ends the connection if the unit has changed, so that the link is surveyed again.
pub async fn unit(layout: &LinkLayout, data: &SharedData, index: usize, turn: &mut Turn<'_>) -> Result<(), LinkError> {
    let id = layout.units[index];
    if !turn.doubts(id) {
        return Ok(());
    }
    let (known, reads) = {
        let unit = &data.lock().units[index];
        let known = identifying_words(unit, layout);
        let reads: Vec<Read> = unit.planner.plan(&known.keys().copied().collect());
        (known, reads)
    };
    for read in reads {
        let fits =
            |(address, word): (RegisterAddress, RawValue)| known.get(&address).is_none_or(|&known| known == word);
        let same = match turn.call(id, read.into()).await {
            Ok(Reply::Registers(words)) => read.addresses().zip(words).all(fits),
            Err(error) if !lacks_address(&error) => return Err(error),
            _ => false,
        };
        if !same {
            return Err(turn.close_for_survey(CHANGED));
        }
    }
    turn.trust(id);
    Ok(())
}

fn identifying_words(unit: &Unit, layout: &LinkLayout) -> BTreeMap<RegisterAddress, RawValue> {
    let profile = unit.profile();
    let signs = profile.mismatch.iter().map(|sign| &sign.when).chain(&profile.plausible);
    let presence = unit.map.needs.iter().flat_map(|needs| &needs.presence);
    let items = signs.flat_map(|sign| profile.needs(sign)).chain(unit.map.scalers.iter().chain(presence).copied());
    let items: Vec<ItemId> = items.filter(|&item| profile[item].refresh != Refresh::Live).collect();
    let places: Vec<Place> = layout.possible_zones(unit.id).collect();
    unit.registers(&items, &places).filter_map(|at| Some((at.address, unit.store[at].value()?))).collect()
}

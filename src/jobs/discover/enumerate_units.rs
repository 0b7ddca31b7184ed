//! From the first answer to every unit on the link. Only the line setting that worked is used from here on.

use std::collections::BTreeSet;
use std::time::Duration;

use tokio::time::sleep;

use super::Found;
use super::probe_settings::{Contact, hunt};
use super::recognise::{HAIL, Instrument, recognise};
use super::session::Session;
use crate::domain::link::Protocol;

/// The highest Modbus address, which none of the instruments can be given.
const NOBODY: u8 = 247;
const STAGE: &str = "Looking for more units";

pub async fn take(session: &mut Session<'_>) -> Result<Found, String> {
    let search = session.search;
    let contact = hunt(session).await?;
    let Contact { way, unit, latency } = contact;
    session.stage("Something answers; finding out what it is");
    session.tune(way, search.patience()).await;
    let every_id = way.protocol == Protocol::ModbusTcp && session.call(NOBODY, HAIL).await?.is_answer();
    let at = format!("{} ({}, unit {unit})", search.address, search.describe(way));
    let first = recognise(session, way.protocol, unit, every_id).await.map_err(|why| format!("{at}: {why}"))?;
    let first = first.ok_or_else(|| {
        format!(
            "{at} answers, but as no COM-JL, SR Mini HG or JIR-301-M; if it is another controller, describe it in a \
             profile of your own, and if it is a stranger on the line, leave it out with --units"
        )
    })?;
    if first.device == "jir" && way.protocol == Protocol::ModbusTcp {
        return Err(format!(
            "{at} is {} behind a server that converts Modbus/TCP; set the server to pass bytes through unchanged \
             (raw or transparent mode), and search again",
            first.what
        ));
    }
    let mut found = Found::new(search, contact, first.clone(), every_id);
    found.ignore_transaction_id = session.ignores_ids;
    // Half a layout's timeout leaves too little margin.
    found.timeout = found.timeout.or((latency > search.patience() / 2).then_some(search.patience() * 2));
    session.show(&found);
    if !every_id && first.most > 1 {
        count(session, contact, &first, &mut found).await?;
    }
    if session.echoes {
        found.seen.push("The adapter echoes each request, which zonetop allows for.".into());
    }
    Ok(found)
}

/// A brisk round over all numbers, then a patient one over those where a unit may have been missed.
async fn count(
    session: &mut Session<'_>,
    contact: Contact,
    first: &Instrument,
    found: &mut Found,
) -> Result<(), String> {
    let (search, way) = (session.search, contact.way);
    let patience = search.patience();
    let brisk = search.timeout.unwrap_or((contact.latency * 2).clamp(patience / 8, patience));
    let mut numbers = search.numbers(way.protocol);
    numbers.retain(|&unit| unit != contact.unit && unit <= first.highest_number);

    let mut doubtful = BTreeSet::new();
    session.tune(way, brisk).await;
    // So many requests back can a late reply belong.
    let reach = usize::try_from(patience.as_millis().div_ceil(brisk.as_millis().max(1))).unwrap_or(usize::MAX);
    for (index, &unit) in numbers.iter().enumerate() {
        if found.units.len() == first.most {
            return Ok(());
        }
        session.trying(STAGE, way, unit, times(search.price(way, brisk), numbers.len() - index));
        let heard = session.call(unit, HAIL).await?;
        if heard.strays {
            doubtful.extend(&numbers[index.saturating_sub(reach)..=index]);
        }
        if heard.is_answer() && admit(session, way.protocol, unit, found).await.is_err() {
            doubtful.insert(unit);
        }
    }

    // Units are mostly numbered in a row, so a neighbour's silence may be a lost frame.
    let is_neighbour = |unit: &&u8| found.units.keys().any(|known| known.abs_diff(**unit) == 1);
    doubtful.extend(numbers.iter().filter(is_neighbour));
    doubtful.retain(|unit| !found.units.contains_key(unit));
    if !doubtful.is_empty() {
        // A new link knows nothing of the replies that the last one is still owed.
        sleep(patience.saturating_sub(brisk)).await;
        session.tune(way, patience).await;
    }
    for (index, &unit) in doubtful.iter().enumerate() {
        session.trying(STAGE, way, unit, times(search.price(way, patience), doubtful.len() - index));
        let heard = session.call(unit, HAIL).await?;
        if heard.is_answer() {
            let trouble = admit(session, way.protocol, unit, found).await.err();
            found.seen.extend(trouble.map(|why| format!("Left out: {why}.")));
        } else if heard.strays {
            found.seen.push(format!("Unit {unit} is left out: its reply is garbled, as when two share a number."));
        }
    }
    Ok(())
}

async fn admit(session: &mut Session<'_>, protocol: Protocol, unit: u8, found: &mut Found) -> Result<(), String> {
    let instrument = recognise(session, protocol, unit, false).await?;
    found.units.insert(unit, instrument);
    session.show(found);
    Ok(())
}

fn times(each: Duration, count: usize) -> Duration {
    each.saturating_mul(count.try_into().unwrap_or(u32::MAX))
}

//! A Modbus controller that its profile describes fully, and the SR Mini HG behind an H-LNK-B (manual, 6.1.3).

use super::{Call, Outcome, span, write_span};
use crate::domain::link::Refusal;
use crate::sim::Trouble;
use crate::sim::unit::Rejection;
use crate::sim::wire::{Answer, Query};

/// `None` is silence.
pub fn answer(call: &mut Call, query: &Query) -> Option<Outcome> {
    Some(match *query {
        Query::Echo { .. } if !call.unit.memory.profile.link.echo => return None,
        _ if call.unit.has(Trouble::Failure) => Err(Refusal::Failure),
        _ if call.starting => Err(Refusal::Busy),
        Query::Read { start, count } => read(call, start, count),
        Query::Write { .. } | Query::WriteMany { .. } => write(call, query),
        Query::Echo { code: 0 } => Ok(Answer::Done),
        _ => Err(Refusal::Function),
    })
}

fn read(call: &mut Call, start: u16, count: u16) -> Outcome {
    let (first, last) = span(start, count.into(), call.unit.memory.profile.link.max_read)?;
    vet(call, "read", first, last)?;
    Ok(Answer::Registers(call.unit.read(first, last)))
}

fn write(call: &mut Call, query: &Query) -> Outcome {
    let ((first, last), values) = write_span(query, 123)?;
    vet(call, "wrote", first, last)?;
    // Like RKC's other gateway, the H-LNK-B is taken to acknowledge a write to what cannot be written.
    let lenient = call.unit.memory.profile.link.relayed;
    for (address, &value) in (first..=last).zip(values) {
        match call.unit.map.at(address).map_or(Err(Rejection::ReadOnly), |entry| call.unit.write(entry, value)) {
            Err(Rejection::OutOfRange) => return Err(Refusal::Value),
            Err(Rejection::ReadOnly) if !lenient => return Err(Refusal::Address),
            Err(Rejection::Locked) if !lenient => return Err(Refusal::Value),
            _ => {}
        }
    }
    Ok(Answer::Done)
}

/// A forbidden range inside the map is answered, as nothing says that it is refused. One beyond the map is not.
fn vet(call: &mut Call, verb: &str, first: u16, last: u16) -> Result<(), Refusal> {
    let link = &call.unit.memory.profile.link;
    let has_gap = !link.read_gaps && call.unit.map.between(first, last).len() <= usize::from(last - first);
    let forbidden = link.never_read.iter().filter(|&&(from, to)| first <= to && last >= from).max().copied();
    if let Some((from, to)) = forbidden {
        call.violation(&format!("{verb} {first:04X}H to {last:04X}H, but {from:04X}H to {to:04X}H must not be used"));
    }
    if has_gap || forbidden.is_some_and(|(_, to)| to == u16::MAX) { Err(Refusal::Address) } else { Ok(()) }
}

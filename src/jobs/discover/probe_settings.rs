//! Goes through the trials until something answers, or says why nothing did.

use std::collections::HashMap;
use std::time::Duration;

use indexmap::IndexSet;

use super::recognise::HAIL;
use super::session::Session;
use super::trials::{Trial, Way};
use crate::domain::link::{LinkError, Protocol};
use crate::domain::text::{counted, runs};

/// A protocol is given up when this many of its requests in a row have ended the connection or could not be sent.
const MOST_REBUFFS: usize = 3;

/// The first unit that answered.
#[derive(Clone, Copy)]
pub struct Contact {
    pub way: Way,
    pub unit: u8,
    pub latency: Duration,
}

/// What came instead of an answer.
#[derive(Default)]
struct Signs {
    garbled: IndexSet<String>,
    rebuffs: HashMap<Protocol, usize>,
    last_rebuff: Option<LinkError>,
}

pub async fn hunt(session: &mut Session<'_>) -> Result<Contact, String> {
    let search = session.search;
    let trials = search.trials();
    let price = |trial: &Trial| search.price(trial.way, trial.timeout);
    let mut remaining: Duration = trials.iter().flat_map(|trial| trial.units.iter().map(|_| price(trial))).sum();
    let mut signs = Signs::default();
    for trial in &trials {
        let way = trial.way;
        for &unit in &trial.units {
            if !signs.has_given_up(way.protocol) {
                session.trying(trial.stage, way, unit, remaining);
                session.tune(way, trial.timeout).await;
                let mut heard = session.call(unit, HAIL).await?;
                // The first sign of life on a way is worth a second request: it may be a late or damaged answer.
                if !heard.is_answer() && heard.strays && signs.garbled.insert(search.describe(way)) {
                    heard = session.call(unit, HAIL).await?;
                }
                if heard.is_answer() {
                    return Ok(Contact { way, unit, latency: heard.latency });
                }
                signs.note(way.protocol, heard.outcome.err());
            }
            remaining = remaining.saturating_sub(price(trial));
        }
    }
    Err(signs.explain(session, &trials))
}

impl Signs {
    fn has_given_up(&self, protocol: Protocol) -> bool {
        self.rebuffs.get(&protocol) == Some(&MOST_REBUFFS)
    }

    fn note(&mut self, protocol: Protocol, error: Option<LinkError>) {
        if matches!(error, Some(LinkError::Closed(_) | LinkError::NotSent(_))) {
            *self.rebuffs.entry(protocol).or_default() += 1;
            self.last_rebuff = error;
        } else {
            self.rebuffs.remove(&protocol);
        }
    }

    fn explain(&self, session: &Session, trials: &[Trial]) -> String {
        let search = session.search;
        let protocols: IndexSet<Protocol> = trials.iter().map(|trial| trial.way.protocol).collect();
        let mut lines = vec![format!("nothing answered at {}", search.address)];
        if let Some(rebuff) = self.last_rebuff.as_ref().filter(|_| self.rebuffs.len() == protocols.len()) {
            return format!("{}: {rebuff}", lines[0]);
        }
        for protocol in protocols {
            let own = trials.iter().filter(|trial| trial.way.protocol == protocol);
            let settings: IndexSet<String> = own.map(|trial| trial.way.line.to_string()).collect();
            let at = match settings.first() {
                Some(only) if search.is_serial() && settings.len() == 1 => format!(" at {only}"),
                _ if search.is_serial() => format!(" at {}", counted(settings.len(), "line setting")),
                _ => String::new(),
            };
            lines.push(if self.has_given_up(protocol) {
                format!("tried {protocol}, and gave it up: its requests ended the connection or could not be sent")
            } else {
                format!("tried {protocol}{at}, units {}", runs(search.numbers(protocol).into_iter().map(u16::from)))
            });
        }
        if let Some(way) = self.garbled.first() {
            lines.push(format!(
                "bytes came back, first on {way}, but no valid reply: look for swapped A and B wires, two \
                 instruments with one number or a second master, or give a longer --timeout"
            ));
        }
        if session.echoes {
            lines.push("our own requests came back: the adapter works, but nothing behind it answers".into());
        }
        let advice = if search.is_serial() {
            "check the instruments' power, the A and B wires and the signal ground, and that this is the right port"
        } else {
            "check the port number, that no other client holds the gateway, and the serial line behind it: \
             its wiring, and the same speed and parity at both ends"
        };
        lines.push(advice.into());
        if search.is_serial() && search.open_delay.is_none() {
            lines.push("for a board that restarts when its port is opened, give --open-delay 3s".into());
        }
        lines.join("\n")
    }
}

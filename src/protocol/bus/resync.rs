//! Gets a unit back in step: a harmless request whose reply shows that the older ones are out of the way.
//!
//! A proof reads nothing but what the caller reads or writes, since an undefined item can upset an instrument
//! (JIR-301-M manual, section 7.3.1). A unit that is silent to the first proof is asked no second.

use tokio::time::Instant;

use super::Bus;
use super::exchange::Heard;
use super::frame_scanner::Adapter;
use super::framing::Framing;
use crate::domain::link::{LinkError, Purpose, Request};

/// A proof is repeated only while the unit is heard working off older requests.
const MOST_PROOFS: usize = 3;

impl Bus {
    /// Makes sure that neither the adapter's echo nor anything the unit still owes can pass for the reply to `request`.
    pub(super) async fn get_in_step(&mut self, unit: u8, request: Request) -> Result<(), LinkError> {
        // A write that is not sent is better than one whose fate is unknown.
        let risky = matches!(request, Request::Write { .. }) && !self.ledger.owed(unit).is_empty();
        if !risky && !self.in_doubt(unit, request) {
            return Ok(());
        }
        let mut alive = false;
        for _ in 0..MOST_PROOFS {
            let proof = self.choose_proof(unit, request, alive);
            if alive && proof == request {
                return self.wait_out(unit, request).await;
            }
            let Heard { outcome, late_reply, .. } = self.try_proof(unit, proof).await?;
            let Err(error) = outcome else { return Ok(()) };
            // An instrument that is silent to 2BH may well answer 08H.
            let adapter_test = matches!((proof, request), (Request::Identify(_), Request::Echo(_)));
            if (late_reply || adapter_test) && !self.in_doubt(unit, request) {
                return Ok(());
            }
            if !late_reply {
                let ignored = alive && matches!(proof, Request::Echo(_)) && error == LinkError::Timeout;
                if ignored && self.ledger.account(unit, |account| account.loopback.ignored()) {
                    return self.write_off(unit, request).await;
                }
                return Err(error);
            }
            alive = true;
        }
        Err(LinkError::Timeout)
    }

    fn in_doubt(&self, unit: u8, request: Request) -> bool {
        let echo_could_pass = self.adapter == Adapter::Unknown && self.framing.mirrors(request);
        echo_could_pass || self.ledger.owed(unit).into_iter().any(|owed| self.framing.alike(owed, request))
    }

    async fn try_proof(&mut self, unit: u8, proof: Request) -> Result<Heard, LinkError> {
        let heard = self.exchange(unit, proof, Purpose::Proof).await;
        // A connection that was closed while it was idle says nothing about 08H.
        let was_sent = self.ledger.owed(unit).last() == Some(&proof);
        if let (Request::Echo(_), Err(LinkError::Closed(_)), true) = (proof, &heard, was_sent) {
            self.ledger.account(unit, |account| account.loopback.hung_up());
        }
        heard
    }

    /// A read where one will do, because every instrument answers those. `alive` if the unit has just been heard.
    fn choose_proof(&mut self, unit: u8, request: Request, alive: bool) -> Request {
        let account = self.ledger.account(unit, |account| account.clone());
        let read = |start| Request::Read { start, count: 1 };
        if self.framing == Framing::Shinko {
            // A Shinko reply names its item. These three exist in both of the JIR-301-M's maps.
            let unsettled = |proof| account.owed.iter().skip_while(|&&older| older != proof).count();
            let best = [1, 2, 3].map(read).into_iter().min_by_key(|&proof| (proof == request, unsettled(proof)));
            return best.unwrap_or(request);
        }
        // 08H cannot show whether the adapter echoes. Any other function can, even by an exception.
        let can_echo = self.settings.echo && self.adapter != Adapter::Unknown && account.loopback.harmless();
        let untried = account.loopback.likely() && !account.owed.iter().any(|owed| matches!(owed, Request::Echo(_)));
        match request {
            _ if can_echo && alive => self.fresh_echo(),
            // Only its length tells one Modbus read reply from another, and none is shorter than this.
            Request::Read { count: 1, .. } if can_echo && untried => self.fresh_echo(),
            Request::Read { start, .. } => read(start),
            Request::Write { address, .. } => read(account.readable.unwrap_or(address)),
            Request::Echo(_) if self.adapter != Adapter::Unknown => self.fresh_echo(),
            Request::Echo(_) | Request::Identify(1..) => account.readable.map_or(Request::Identify(0), read),
            Request::Identify(0) => account.readable.map_or(Request::Identify(1), read),
        }
    }

    fn fresh_echo(&mut self) -> Request {
        self.last_number = self.last_number.wrapping_add(1);
        Request::Echo(self.last_number)
    }

    /// Where no proof is to be had, a second timeout of silence has to do.
    async fn wait_out(&mut self, unit: u8, request: Request) -> Result<(), LinkError> {
        if self.port.receive(&mut self.leftover, Instant::now() + self.settings.timeout_for(request)).await? {
            return Err(LinkError::Timeout);
        }
        self.write_off(unit, request).await
    }

    /// The unit has answered and then kept silent for two timeouts. Either what it seems to owe was lost, or it is
    /// slower still and has a backlog. In that case it cannot answer twice in a row, and the debts stand.
    async fn write_off(&mut self, unit: u8, request: Request) -> Result<(), LinkError> {
        let proof = self.choose_proof(unit, request, false);
        let debts = self.ledger.account(unit, |account| std::mem::take(&mut account.owed));
        self.repeats.distrust_next();
        for _ in 0..2 {
            if let Err(error) = self.try_proof(unit, proof).await.and_then(|heard| heard.outcome) {
                let newer = self.ledger.account(unit, |account| std::mem::replace(&mut account.owed, debts));
                for owed in newer {
                    self.ledger.enter(unit, owed);
                }
                return Err(error);
            }
        }
        Ok(())
    }
}

/// What a unit has made of Modbus 08H. Some servers ignore it, and some close the connection.
#[derive(Clone, Copy, Debug, Default)]
pub struct Loopback {
    /// How many more failures are put down to the line, because it has answered before.
    credit: u8,
    ignores: bool,
    hang_ups: u8,
}

impl Loopback {
    pub fn answered(&mut self) {
        *self = Self { credit: 3, ..Self::default() };
    }

    /// Notes that a live unit gave no reply, and says whether that is its way.
    fn ignored(&mut self) -> bool {
        self.ignores = !self.excuse();
        self.ignores
    }

    fn hung_up(&mut self) {
        self.hang_ups += u8::from(!self.excuse());
    }

    fn excuse(&mut self) -> bool {
        let excused = self.credit > 0;
        self.credit -= u8::from(excused);
        excused
    }

    fn likely(self) -> bool {
        !self.ignores
    }

    /// One hang-up may have been a restart.
    fn harmless(self) -> bool {
        self.hang_ups < 2
    }
}

//! Modbus requests and replies without their framing: a function code and its data.

use crate::domain::link::{Refusal, Reply, Request};

pub const READ: u8 = 0x03;
pub const WRITE: u8 = 0x06;
pub const DIAGNOSTICS: u8 = 0x08;
pub const IDENTIFY: u8 = 0x2B;
/// Added to the function code in an exception.
pub const EXCEPTION: u8 = 0x80;

const DEVICE_IDENTIFICATION: u8 = 0x0E;
const ONE_OBJECT: u8 = 0x04;

pub fn function(request: Request) -> u8 {
    match request {
        Request::Read { .. } => READ,
        Request::Write { .. } => WRITE,
        Request::Echo(_) => DIAGNOSTICS,
        Request::Identify(_) => IDENTIFY,
    }
}

pub fn encode(request: Request) -> Vec<u8> {
    let words = match request {
        Request::Read { start, count } => [start, count],
        Request::Write { address, value } => [address, value],
        Request::Echo(number) => [0, number],
        Request::Identify(object) => return vec![IDENTIFY, DEVICE_IDENTIFICATION, ONE_OBJECT, object],
    };
    [&[function(request)], words.map(u16::to_be_bytes).as_flattened()].concat()
}

/// The length of the reply that `bytes` begin. `None` if they do not tell yet, or begin no reply to a request of ours.
pub fn reply_length(bytes: &[u8]) -> Option<usize> {
    match *bytes {
        [EXCEPTION..=u8::MAX, ..] => Some(2),
        [READ, byte_count, ..] => Some(2 + usize::from(byte_count)),
        [WRITE | DIAGNOSTICS, ..] => Some(5),
        [IDENTIFY, DEVICE_IDENTIFICATION, _, _, _, _, objects, ..] => {
            (0..objects).try_fold(7, |end, _| Some(end + 2 + usize::from(*bytes.get(end + 1)?)))
        }
        _ => None,
    }
}

/// What `pdu` says, if it can be the answer to `request`.
pub fn answer(request: Request, pdu: &[u8]) -> Option<Result<Reply, Refusal>> {
    if reply_length(pdu) != Some(pdu.len()) {
        return None;
    }
    match (request, pdu) {
        (_, &[code, exception]) if code == function(request) | EXCEPTION => Some(Err(refusal(exception))),
        (Request::Read { count, .. }, [READ, _, data @ ..]) if data.len() == 2 * usize::from(count) => {
            Some(Ok(Reply::Registers(words(data))))
        }
        (Request::Write { .. } | Request::Echo(_), _) if pdu == encode(request) => Some(Ok(Reply::Acknowledged)),
        (Request::Identify(asked), [IDENTIFY, _, _, _, _, _, 1, object, _, value @ ..]) if *object == asked => {
            Some(Ok(text(value)))
        }
        _ => None,
    }
}

/// Whether `pdu` holds one register where `request` asked for more.
pub fn is_one_of_many(request: Request, pdu: &[u8]) -> bool {
    matches!((request, pdu), (Request::Read { count: 2.., .. }, [READ, 2, _, _]))
}

/// The Modbus specification's exception codes, and Shinko's two (JIR-301-M manual, table 6.3-2).
pub fn refusal(exception: u8) -> Refusal {
    match exception {
        0x01 => Refusal::Function,
        0x02 => Refusal::Address,
        0x03 => Refusal::Value,
        0x04 => Refusal::Failure,
        0x06 => Refusal::Busy,
        0x0A | 0x0B => Refusal::Unreachable,
        0x11 => Refusal::NotNow,
        0x12 => Refusal::Keypad,
        other => Refusal::Other(other),
    }
}

pub fn words(bytes: &[u8]) -> Vec<u16> {
    bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect()
}

/// Identification is ASCII by the specification. Nothing else may reach a terminal.
pub fn text(bytes: &[u8]) -> Reply {
    let printable = bytes.iter().filter(|byte| !byte.is_ascii_control());
    let text: String = printable.map(|&byte| if byte.is_ascii() { byte.into() } else { '?' }).collect();
    Reply::Text(text.trim().into())
}

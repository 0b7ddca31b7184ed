//! Defines the messages on the socket.
//!
//! Each side opens with a [`Banner`]. The client adds a [`Hello`] and gets a [`Greeting`]. After a welcome it sends
//! [`Request`]s, and the server sends [`Notice`]s.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::definition::Definitions;
use super::link_lock;
use crate::domain::decimal::Decimal;
use crate::domain::{Command, Failure, LinkSnapshot, Response, Role, Snapshot, Time, ZoneSnapshot};
use crate::layout::LinkLayout;
use crate::service::Use;

/// Raise it with any change to these messages, or to the model, that an older zonetop would misread.
pub const VERSION: u32 = 1;

pub const HELLO_LIMIT: usize = 4 << 10;
/// Enough to name every zone of the largest layout.
pub const REQUEST_LIMIT: usize = 4 << 20;
pub const NOTICE_LIMIT: usize = 256 << 20;
/// Commands of one client that are running, or whose answers it has not taken.
pub const IN_FLIGHT: usize = 64;

/// A server sends an update at least this often.
pub const HEARTBEAT: Duration = Duration::from_secs(1);
/// After this many heartbeats without one, it counts as gone.
pub const MISSED_HEARTBEATS: u32 = 4;
/// Long enough for a server that is leaving to finish a write.
pub const GREETING_TIME: Duration = Duration::from_secs(10);

/// The one message that no version may change.
#[derive(Serialize, Deserialize)]
pub struct Banner {
    pub protocol: u32,
    pub zonetop: String,
}

/// A server gives way to a later kind, which keeps more records or stays longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    Command,
    Panel,
    Service,
}

#[derive(Serialize, Deserialize)]
pub struct Hello {
    pub kind: Kind,
    /// The client asks to be handed the links.
    pub succeed: bool,
    /// The client goes by the server's [`Definitions`]. The first release does not.
    #[serde(default)]
    pub takes_definitions: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Greeting {
    pub kind: Kind,
    /// A command that has only just started, and will probably be gone in a moment.
    pub brief: bool,
    pub verdict: Verdict,
}

#[derive(Serialize, Deserialize)]
pub enum Verdict {
    Welcome {
        role: Role,
        links: Vec<HeldLink>,
        /// The first release sends none.
        #[serde(default)]
        definitions: Option<Definitions>,
    },
    Denied(String),
    HandingOver,
}

/// What decides whether a link of the client's layout means the same as the server's.
#[derive(Clone, Serialize, Deserialize)]
pub struct HeldLink {
    pub name: String,
    pub address: String,
    pub device: String,
    pub profiles: Vec<String>,
    pub units: Vec<u8>,
    pub read_only: bool,
    /// The link's by key, and each zone's by `KEY of zone N`.
    pub given: BTreeMap<String, Decimal>,
}

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub id: u64,
    pub sent: Time,
    pub command: Command,
}

/// An update is any number of `Plant`, `Link` and `Zone`, each replacing what was there, and then `Updated`.
#[derive(Serialize, Deserialize)]
pub enum Notice {
    /// Without its links.
    Plant(Arc<Snapshot>),
    /// Without its zones, of which it has this many.
    Link {
        index: usize,
        zones: usize,
        link: Box<LinkSnapshot>,
    },
    Zone {
        link: usize,
        index: usize,
        zone: Arc<ZoneSnapshot>,
    },
    Updated {
        sent: Time,
    },
    Answer {
        id: u64,
        result: Box<Result<Response, Failure>>,
    },
    /// The server leaves. A request without an answer has had no effect, and may be put to the next server.
    Goodbye(Leaving),
    /// The server could not read a request, and hangs up.
    Rejected(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Leaving {
    Ending,
    HandingOver,
}

impl Banner {
    pub fn ours() -> Self {
        Self { protocol: VERSION, zonetop: env!("CARGO_PKG_VERSION").into() }
    }
}

impl From<Use> for Kind {
    fn from(purpose: Use) -> Self {
        match purpose {
            Use::Command => Self::Command,
            Use::Panel => Self::Panel,
            Use::Serve => Self::Service,
        }
    }
}

impl Kind {
    pub fn words(self) -> &'static str {
        match self {
            Self::Command => "a command",
            Self::Panel => "a panel",
            Self::Service => "the service",
        }
    }
}

impl HeldLink {
    pub fn of(link: &LinkLayout) -> Self {
        let of_zones = link.zones.iter().flat_map(|(&place, zone)| {
            zone.given.iter().map(move |(key, &value)| (format!("{key} of zone {}", link.number(place)), value))
        });
        Self {
            name: link.name.clone(),
            address: link_lock::spelled(&link.settings.address),
            device: link.device.name.clone(),
            profiles: link.device.profiles.iter().map(|profile| profile.name.clone()).collect(),
            units: link.units.clone(),
            read_only: link.read_only,
            given: link.given.clone().into_iter().chain(of_zones).collect(),
        }
    }
}

/// Whether a message lay in the socket while one of the two processes was frozen.
pub fn is_overdue(sent: Time) -> bool {
    (chrono::Utc::now() - sent).to_std().is_ok_and(|age| age >= HEARTBEAT * (MISSED_HEARTBEATS - 1))
}

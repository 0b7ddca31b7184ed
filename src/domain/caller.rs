//! Who asks, and what they may do.

use serde::{Deserialize, Serialize};

/// Each may do all that the ones before it may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Viewer,
    /// SV, modes, and acknowledging alarms.
    Operator,
    Engineer,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Caller {
    /// The Unix user's name, or the uid if it has none.
    pub user: String,
    pub role: Role,
}

impl Caller {
    /// The user that this process runs as.
    pub fn owner() -> Self {
        Self { user: user_name(nix::unistd::geteuid().as_raw()), role: Role::Engineer }
    }
}

pub fn user_name(uid: u32) -> String {
    let known = nix::unistd::User::from_uid(uid.into()).ok().flatten();
    known.map_or_else(|| uid.to_string(), |user| super::text::printable(&user.name))
}

impl Role {
    pub fn word(self) -> &'static str {
        match self {
            Self::Viewer => "viewer",
            Self::Operator => "operator",
            Self::Engineer => "engineer",
        }
    }
}

//! Names the user who gives a command, and that user's role.

use serde::{Deserialize, Serialize};

use crate::platform::users;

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
        Self { user: user_name(users::own_uid()), role: Role::Engineer }
    }
}

pub fn user_name(uid: u32) -> String {
    users::user_name(uid).map_or_else(|| uid.to_string(), |name| super::text::printable(&name))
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

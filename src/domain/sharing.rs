//! Says whether this process is the server for the links or a client.

use serde::{Deserialize, Serialize};

use super::Role;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sharing {
    /// This process holds the links.
    #[default]
    Holding,
    Attached {
        /// For people: "the service (pid 812, user zonetop)".
        #[serde(rename = "holder")]
        server: String,
        role: Role,
    },
    /// The server has gone, and every zone is offline until there is one again.
    Lost { reason: String },
}

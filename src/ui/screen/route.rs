//! Names a screen as a plain value, so that two screens can open each other and import only one way.

use crate::domain::Edit;
use crate::domain::records::Period;

/// A screen to open, with what it starts from. Zones are ids. `routes::resolve` makes the screen.
pub enum Route {
    Zone(String),
    Confirm {
        title: String,
        edits: Vec<Edit>,
    },
    Autotune(Vec<String>),
    Model {
        zone: String,
        period: Period,
    },
    Backups,
    /// The report of the latest restore, copy or recipe, if there has been one.
    JobReport,
}

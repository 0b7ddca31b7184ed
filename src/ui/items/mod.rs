//! Lists of settings: a zone's, a unit's and a gateway's.

mod draw;
mod list;
mod rows;
mod shared;

pub use list::{HasList, List, refresh};
pub use shared::SharedSettings;

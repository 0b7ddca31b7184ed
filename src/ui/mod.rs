//! The panel. It knows the plant only through a [`Service`](crate::service::Service).
//!
//! ```text
//! terminal    raw mode, signals, and the threads that read keys and write frames
//! panel       the `stack` of open screens, with `frame` around the top one
//! screen      what a screen is; `context` is what it may do, `routes` the keys that open one
//! overview  plant_map  zone  settings  areas  help     the screens
//! write       edit dialogs, and the one path that confirms a write
//! widgets  theme  reading  trails  standing  finding   what the screens share
//! ```
//!
//! A new screen is a module with a [`screen::Screen`] in it, and an entry in `routes`.

mod areas;
mod context;
mod field;
mod finding;
mod frame;
mod help;
mod keys;
mod layer;
mod overview;
mod panel;
mod plant_map;
mod reading;
mod room;
mod routes;
mod screen;
mod settings;
mod stack;
mod standing;
mod terminal;
mod theme;
mod trails;
mod transfer;
mod tuning;
mod view;
mod widgets;
mod write;
mod zone;

pub use field::start;
pub use keys::Input;
pub use panel::{Panel, Unreported};
pub use terminal::{Encoder, require_terminal, run};
pub use theme::Look;

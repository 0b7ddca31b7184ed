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

mod alarm_feed;
pub mod alarms;
mod areas;
pub mod audit;
mod context;
pub mod doctor;
mod field;
mod frame;
mod help;
mod items;
pub mod journal_pages;
mod keys;
mod layer;
mod overview;
mod panel;
mod plant_map;
mod reading;
pub mod registers;
mod room;
mod routes;
mod screen;
mod search_keys;
mod settings;
mod stack;
pub mod start;
mod terminal;
mod theme;
pub mod traffic;
mod trails;
pub mod trend;
mod tuning;
mod view;
mod widgets;
mod write;
mod zone;

pub use keys::Input;
pub use panel::{Panel, Unreported};
pub use start::start;
pub use terminal::{Encoder, require_terminal, run};
pub use theme::Look;

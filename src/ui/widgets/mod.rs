//! The pieces that screens are drawn from.

pub mod chart;
mod dialog;
pub mod digits;
mod field;
pub mod gauge;
mod numbers;
mod scroll;
pub mod spans;
pub mod tabs;
pub mod text;

pub use dialog::Dialog;
pub use field::{Field, Search, filled, prompt, typed_path};
pub use scroll::{Pager, Scroll, turned};

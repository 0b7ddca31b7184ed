//! Holds what is known of a link's units, and plans what to read next.
//!
//! Nothing here sends a request, or knows an instrument family.

pub mod link_data;
pub mod map;
pub mod read_plan;
pub mod read_rules;
pub mod schedule;
pub mod store;
pub mod unit;

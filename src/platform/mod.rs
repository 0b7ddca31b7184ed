//! Every call that only Unix or Linux has: signals, users, local sockets, terminals and ptys.

pub mod log;
pub mod signals;

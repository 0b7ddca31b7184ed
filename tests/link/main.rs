//! The client and the simulator's wire side: against the manuals' bytes, against scripts and against each other.

mod faults;
mod foreign;
mod frames;
mod fuzz;
mod guards;
mod ports;
mod quirks;
mod rig;
mod timing;

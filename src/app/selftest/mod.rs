//! The harness, tested against the simulator.

pub mod faults;

//! Talking to equipment: links, Modbus framing, readers and the positioner.

pub mod chip;
pub mod link;
pub mod modbus;
pub mod positioner;
pub mod reader;

//! Talking to equipment: links, Modbus and LLRP framing, readers, the positioner and the climate probe.

pub mod chip;
pub mod link;
pub mod llrp;
pub mod modbus;
pub mod positioner;
pub mod probe;
pub mod reader;

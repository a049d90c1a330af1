//! This module talks to the equipment. It has the links, Modbus and LLRP framing, the reader drivers, the
//! positioner and the climate probe.

pub mod chip;
pub mod link;
pub mod llrp;
pub mod modbus;
pub mod positioner;
pub mod probe;
pub mod reader;

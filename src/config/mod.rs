//! This module holds the configuration as plain data: suite files, rig files and permissions.

mod permission;
pub mod rig;
pub mod suite;

pub use permission::Permission;

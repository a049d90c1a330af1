//! Suite files, rig files and permissions, as plain data.

mod permission;
pub mod rig;
pub mod suite;

pub use permission::Permission;

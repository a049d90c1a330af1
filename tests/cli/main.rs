//! The built program, used as its users use it.

mod amendments;
mod decode;
mod deliveries;
mod drivers;
mod entries;
mod field_equipment;
mod field_files;
mod harness;
mod inspect;
mod installation;
mod manifest;
mod peers;
mod plan;
mod reader;
mod reports;
mod resume;
mod stores;
mod suites;
mod tray;

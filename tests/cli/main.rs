//! The built program, used as its users use it.

mod amendments;
mod decode;
mod deliveries;
mod drivers;
mod effort;
mod entries;
mod field_equipment;
mod field_files;
mod harness;
mod inspect;
mod installation;
mod logs;
mod manifest;
mod peers;
mod plan;
mod probe;
mod prompts;
mod reader;
mod reports;
mod resume;
mod spacers;
mod station;
mod stores;
mod suites;
mod terminal;
mod trays;

//! This module reads the files that people save and the values that they type, in any common encoding
//! and layout.

mod dump;
mod encoding;
mod format_files;
mod logger;
mod packing_list;
mod picture;
mod table;
mod tag_table;
mod toml_file;
mod typed;
mod uid_column;

pub use dump::{Dump, parse_hex};
pub use encoding::{decode_text, read_bounded, read_standard_input};
pub use format_files::{read_issuer_key, read_layout};
pub use logger::{LoggerOptions, RoundNeeds, read_export};
pub use packing_list::{Manifest, ManifestOptions, parse_tag};
pub use picture::read_picture;
pub use table::{Row, TableOptions, each_row, heading};
pub use tag_table::{TagTableOptions, each_tag};
pub use toml_file::{TomlFile, explain_toml_error};
pub use typed::{
    ascii, due_time, local_day, local_time, parse_count, parse_number, parse_past_date, parse_time,
    parse_yes_no, today,
};

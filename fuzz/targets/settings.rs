//! This target gives arbitrary bytes to the code that reads rig, suite, layout and declaration files.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tagproof::fuzz::settings(bytes));

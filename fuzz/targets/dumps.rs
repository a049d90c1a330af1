//! This target gives arbitrary bytes to the code that reads dumps of tag memory.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tagproof::fuzz::dumps(bytes));

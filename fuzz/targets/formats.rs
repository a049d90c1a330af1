//! This target gives arbitrary bytes to the code that reads tag data.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tagproof::fuzz::formats(bytes));

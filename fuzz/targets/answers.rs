//! This target gives arbitrary bytes to the code that reads an operator's answers and entries.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tagproof::fuzz::answers(bytes));

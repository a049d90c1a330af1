//! This target gives arbitrary bytes to the code that reads LLRP messages.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tagproof::fuzz::llrp(bytes));

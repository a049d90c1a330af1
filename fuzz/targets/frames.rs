//! This target gives arbitrary bytes to each driver and each simulated device.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tagproof::fuzz::frames(bytes));

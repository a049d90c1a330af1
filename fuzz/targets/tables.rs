//! This target gives arbitrary bytes to the code that reads packing lists, tables, loggers' files and logos.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tagproof::fuzz::tables(bytes));

//! This module lists the Modbus checks, in the order in which they run.

use super::tester::{ReaderTester, TesterResult};
use super::{bits, exceptions, framing, reconfigure, registers, silence, speed, words};
use crate::base::check::{Check, CheckKind};
use crate::base::text::{Text, label};
use crate::rules::checks;

/// One Modbus check: its description, its prerequisites and its function.
pub struct CheckRow {
    pub check: Check<'static>,
    /// The ids of the checks that this one depends on. If one of them fails, this one is skipped, so that a
    /// defect is reported only once.
    pub needs: &'static [&'static str],
    pub run: fn(&mut ReaderTester<'_>) -> TesterResult<Text>,
}

/// Builds a table of checks. Each row is `id title, clause [rulings] needs [ids] => function;`.
macro_rules! rows {
    ($($id:literal $title:expr, $clause:literal [$($ruling:ident)*] needs [$($need:literal)*] => $run:path;)*) => {
        &[$(CheckRow {
            check: Check {
                kind: CheckKind::Reader,
                id: concat!("modbus.", $id),
                title: $title,
                clause: concat!("ISO 21007-2 ", $clause),
                rulings: &[$(stringify!($ruling)),*],
            },
            needs: &[$(concat!("modbus.", $need)),*],
            run: $run,
        }),*]
    };
}

/// If one of these checks fails, what the reader reports about a tag cannot be trusted.
pub const NEEDED_BY_TAG_CHECKS: [&str; 6] = [
    "modbus.read-words",
    checks::READ_ADDRESSING,
    checks::BYTE_ORDER,
    "modbus.serial-number",
    "modbus.write-words",
    "modbus.shared-block",
];

/// The checks that run first. They need no knowledge of the tag, and every later check depends on them.
pub const FIRST: &[CheckRow] = rows! {
    "contact" label!("Contact"), "D.1" [M1] needs [] => framing::contact;
    "crc" label!("CRC of answers"), "D.2" [M3] needs ["contact"] => framing::crc;
    "tcp-header" label!("TCP header"), "D.1" [] needs ["contact"] => framing::tcp_header;
    "answer-address" label!("Address of answers"), "D.2" [M1] needs ["crc" "tcp-header"] => framing::answer_address;
    "read-words" label!("Function 03"), "D.5" [M2] needs ["answer-address"] => words::read_words;
};

/// The check of the form of answers. Reading the tag depends on it, so a malformed answer while the tag is
/// read is reported under this check.
pub const ANSWER_FORM: &[CheckRow] = rows! {
    "answer-form" label!("Form of answers"), "D.6" [M12] needs [] => framing::answer_form;
};

/// The checks that run while the tag is on the reader and its memory is backed up.
pub const WITH_TAG: &[CheckRow] = rows! {
    "dialect" label!("Dialect"), "D.5" [M2] needs [] => words::dialect;
    "read-input-words" label!("Function 04"), "D.3" [] needs [] => words::read_input_words;
    "read-addressing" label!("Word addressing"), "9.2" [M5] needs [] => words::read_addressing;
    "read-largest" label!("Largest read"), "D.5" [M6] needs ["read-addressing"] => words::read_largest;
    "byte-order" label!("Byte order"), "9.1" [M5] needs ["read-addressing"] => words::byte_order;
    "memory-end" label!("End of tag memory"), "D.5" [M5] needs ["read-addressing"] => words::memory_end;
    "write-word" label!("Function 06"), "D.5" [] needs ["read-addressing"] => words::write_word;
    "write-words" label!("Function 10"), "D.5" [] needs ["read-addressing"] => words::write_words;
    "write-largest" label!("Largest write"), "D.5" [M6] needs ["write-words" "memory-end"] => words::write_largest;
    "shared-block" label!("Writes within a block"), "D.5" [] needs ["write-word" "write-words"] => words::shared_block;
    "write-past-end" label!("Write past the end"), "D.5" [M5] needs ["write-word" "write-words" "memory-end"] => words::write_past_end;

    "read-bits" label!("Function 01"), "D.3" [M7] needs [] => bits::read_bits;
    "write-bit" label!("Function 05"), "D.3" [M7] needs ["read-bits"] => bits::write_bit;
    "read-inputs" label!("Function 02"), "D.3" [M7] needs ["write-bit"] => bits::read_inputs;
    "write-bits" label!("Function 0F"), "D.3" [M7] needs ["write-bit"] => bits::write_bits;
    "bit-order" label!("Bit order"), "D.3" [M7] needs ["write-bits"] => bits::bit_order;
    "status-bits" label!("Status bits"), "D.4.3" [M7] needs ["write-bit"] => bits::status_bits;
    "tag-bits" label!("Bits of tag memory"), "D.5" [M7] needs ["bit-order" "shared-block" "read-largest"] => bits::tag_bits;

    "tag-select" label!("Tag select"), "D.4.4" [M10] needs ["dialect"] => registers::tag_select;
    "time-base" label!("Time base"), "D.4.4" [] needs ["dialect"] => registers::time_base;
    "serial-number" label!("Serial number"), "D.4.5.2" [M4 M11] needs ["read-input-words"] => registers::serial_number;
    "tag-id" label!("Tag ID"), "D.4.5.2" [M4 M11] needs ["read-input-words"] => registers::tag_id;
    "versions" label!("Versions"), "D.7" [M11] needs ["read-input-words"] => registers::versions;
    "read-only" label!("Read-only registers"), "D.4.5.2" [M8] needs ["serial-number" "tag-id" "versions"] => registers::read_only;
    "write-only" label!("Write-only registers"), "D.4.5.1" [M8] needs [] => registers::write_only;
    "password" label!("Password length"), "D.4.5.1" [M8 M11] needs [] => registers::password;
    "reserved" label!("Reserved addresses"), "D.7" [M5] needs [] => registers::reserved;
    "address-register" label!("Address register"), "D.4.1" [M1] needs ["dialect"] => registers::address_register;

    "unknown-function" label!("Unknown function"), "D.6" [M8] needs [] => exceptions::unknown_function;
    "read-count" label!("Bad read count"), "D.6" [M6 M8] needs [] => exceptions::read_count;
    "write-count" label!("Bad write count"), "D.6" [M6 M8] needs ["write-words"] => exceptions::write_count;
    "bit-count" label!("Bad bit count"), "D.6" [M8] needs ["write-bit"] => exceptions::bit_count;
    "bit-value" label!("Bad bit value"), "D.6" [M8] needs ["write-bit"] => exceptions::bit_value;
    "exception-order" label!("Order of exceptions"), "D.6" [M8] needs ["read-count"] => exceptions::order;

    "bad-crc" label!("Request with a bad CRC"), "D.2" [] needs ["write-words"] => silence::bad_crc;
    "cut-frame" label!("Cut request"), "D.1" [] needs ["bad-crc"] => silence::cut_frame;
    "other-address" label!("Another device's request"), "D.1" [] needs ["write-bit"] => silence::other_address;
    "broadcast" label!("Broadcast"), "D.1" [M1] needs ["other-address"] => silence::broadcast;
    "recovery" label!("Service after a bad frame"), "D.1" [] needs ["cut-frame"] => silence::recovery;
    "tcp-protocol" label!("TCP protocol number"), "D.1" [] needs [] => framing::tcp_protocol;
    "tcp-segments" label!("TCP segments"), "D.1" [] needs [] => framing::tcp_segments;

    "response-time" label!("Response time"), "D.1" [] needs ["write-word"] => speed::response_time;
    "burst" label!("Requests back to back"), "D.1" [] needs ["read-addressing"] => speed::burst;
};

/// The checks that run last, after the tag has been restored. They remove the tag or change the reader's
/// settings.
pub const LAST: &[CheckRow] = rows! {
    "no-tag" label!("No tag"), "D.6" [M8] needs [] => registers::no_tag;
    "detection-timeout" label!("Detection time-out"), "D.4.4" [M8 M10] needs ["tag-select" "time-base"] => registers::detection_timeout;
    "change-address" label!("Change of address"), "D.4.1" [M9] needs ["other-address"] => reconfigure::change_address;
    "change-line" label!("Change of line settings"), "D.4.2" [M9] needs [] => reconfigure::change_line;
};

//! This module lists the Modbus checks, in the order in which they run.
//!
//! A check cites a clause of ISO 21007-2 only for what that clause says. D.1 calls for standard Modbus and
//! does not repeat its rules, so those are cited by the Modbus specification that has them.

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
    /// The checks that can each serve in place of those in `needs`, if one of them fails.
    pub alternatives: &'static [&'static str],
    pub run: fn(&mut ReaderTester<'_>) -> TesterResult<Text>,
}

/// Builds a table of checks. Each row is `id title, clause, [rulings] needs [ids] => function;`, and may
/// have `or id` after its needs.
macro_rules! rows {
    ($($id:literal $title:expr, $clause:expr, [$($ruling:ident)*] needs [$($need:literal)*] $(or $other:literal)? => $run:path;)*) => {
        &[$(CheckRow {
            check: Check {
                kind: CheckKind::Reader,
                id: concat!("modbus.", $id),
                title: $title,
                clause: $clause,
                rulings: &[$(stringify!($ruling)),*],
            },
            needs: &[$(concat!("modbus.", $need)),*],
            alternatives: &[$(concat!("modbus.", $other))?],
            run: $run,
        }),*]
    };
}

/// The id of the check of function 10.
pub const WRITE_WORDS: &str = "modbus.write-words";

/// If one of these checks fails, what the reader reports about a tag cannot be trusted.
pub const NEEDED_BY_TAG_CHECKS: [&str; 6] = [
    "modbus.read-words",
    checks::READ_ADDRESSING,
    checks::BYTE_ORDER,
    "modbus.serial-number",
    WRITE_WORDS,
    "modbus.shared-block",
];

/// The checks that run first. They need no knowledge of the tag, and every later check depends on them.
pub const FIRST: &[CheckRow] = rows! {
    "contact" label!("Contact"), "ISO 21007-2 D.1", [M1] needs [] => framing::contact;
    "crc" label!("CRC of answers"), label!("Modbus over Serial Line"), [M3] needs ["contact"] => framing::crc;
    "tcp-header" label!("TCP header"), label!("Modbus on TCP/IP"), [] needs ["contact"] => framing::tcp_header;
    "answer-address" label!("Address of answers"), label!("Modbus Application Protocol"), [M1] needs ["crc" "tcp-header"] => framing::answer_address;
    "read-words" label!("Function 03"), "ISO 21007-2 D.5", [M2] needs ["answer-address"] => words::read_words;
};

/// The check of the form of answers. Reading the tag depends on it, so a malformed answer while the tag is
/// read is reported under this check.
pub const ANSWER_FORM: &[CheckRow] = rows! {
    "answer-form" label!("Form of answers"), "ISO 21007-2 D.2", [M12] needs [] => framing::answer_form;
};

/// The checks that run while the tag is on the reader and its memory is backed up.
pub const WITH_TAG: &[CheckRow] = rows! {
    "dialect" label!("Dialect"), "ISO 21007-2 D.5", [M2] needs [] => words::dialect;
    "read-input-words" label!("Function 04"), "ISO 21007-2 D.3", [] needs [] => words::read_input_words;
    "read-addressing" label!("Word addressing"), "ISO 21007-2 9.1, D.5", [M5] needs [] => words::read_addressing;
    "read-largest" label!("Largest read"), label!("ISO 21007-2 D.5; Modbus Application Protocol"), [M6] needs ["read-addressing"] => words::read_largest;
    "byte-order" label!("Byte order"), "ISO 21007-2 9.1", [M5] needs ["read-addressing"] => words::byte_order;
    "memory-end" label!("End of tag memory"), "ISO 21007-2 D.5, D.6", [M5] needs ["read-addressing"] => words::memory_end;
    "write-word" label!("Function 06"), "ISO 21007-2 D.5", [] needs ["read-addressing"] => words::write_word;
    "write-words" label!("Function 10"), "ISO 21007-2 D.5", [] needs ["read-addressing"] => words::write_words;
    "write-largest" label!("Largest write"), label!("ISO 21007-2 D.5; Modbus Application Protocol"), [M6] needs ["write-words" "memory-end"] => words::write_largest;
    "shared-block" label!("Writes within a block"), "ISO 21007-2 D.5", [] needs ["write-word" "write-words"] => words::shared_block;
    "write-past-end" label!("Write past the end"), "ISO 21007-2 D.5, D.6", [M5] needs ["write-word" "write-words" "memory-end"] => words::write_past_end;

    "read-bits" label!("Function 01"), label!("ISO 21007-2 D.3; Modbus Application Protocol"), [M7] needs [] => bits::read_bits;
    "write-bit" label!("Function 05"), "ISO 21007-2 D.3", [M7] needs ["read-bits"] => bits::write_bit;
    "read-inputs" label!("Function 02"), "ISO 21007-2 D.3", [M7] needs ["write-bit"] => bits::read_inputs;
    "write-bits" label!("Function 0F"), "ISO 21007-2 D.3", [M7] needs ["write-bit"] => bits::write_bits;
    "bit-order" label!("Bit order"), label!("Modbus Application Protocol"), [M7] needs ["write-bits"] => bits::bit_order;
    "status-bits" label!("Status bits"), "ISO 21007-2 D.4.3", [M7] needs ["write-bit"] => bits::status_bits;
    "tag-bits" label!("Bits of tag memory"), "ISO 21007-2 D.5", [M7] needs ["bit-order" "shared-block" "read-largest"] => bits::tag_bits;

    "tag-select" label!("Tag select"), "ISO 21007-2 D.4.4", [M10] needs ["dialect"] => registers::tag_select;
    "time-base" label!("Time base"), "ISO 21007-2 D.4.4", [] needs ["dialect"] => registers::time_base;
    "serial-number" label!("Serial number"), "ISO 21007-2 D.4.5.2", [M4 M11] needs ["read-input-words"] => registers::serial_number;
    "tag-id" label!("Tag ID"), "ISO 21007-2 D.4.5.2", [M4 M11] needs ["read-input-words"] => registers::tag_id;
    "versions" label!("Versions"), "ISO 21007-2 D.7", [M11] needs ["read-input-words"] => registers::versions;
    "read-only" label!("Read-only registers"), "ISO 21007-2 D.4.5.2, D.7", [M8] needs ["serial-number" "tag-id" "versions"] => registers::read_only;
    "write-only" label!("Write-only registers"), "ISO 21007-2 D.4.5.1, D.7", [M8] needs [] => registers::write_only;
    "password" label!("Password length"), "ISO 21007-2 D.4.5.1", [M8 M11] needs [] => registers::password;
    "reserved" label!("Reserved addresses"), "ISO 21007-2 D.6, D.7", [M5] needs [] => registers::reserved;
    "address-register" label!("Address register"), "ISO 21007-2 D.4.1", [M1] needs ["dialect"] => registers::address_register;

    "unknown-function" label!("Unknown function"), "ISO 21007-2 D.6", [M8] needs [] => exceptions::unknown_function;
    "read-count" label!("Bad read count"), label!("ISO 21007-2 D.6; Modbus Application Protocol"), [M6 M8] needs [] => exceptions::read_count;
    "write-count" label!("Bad write count"), label!("ISO 21007-2 D.6; Modbus Application Protocol"), [M6 M8] needs ["read-addressing"] => exceptions::write_count;
    "bit-count" label!("Bad bit count"), label!("ISO 21007-2 D.6; Modbus Application Protocol"), [M8] needs ["write-bit"] => exceptions::bit_count;
    "bit-value" label!("Bad bit value"), label!("ISO 21007-2 D.6; Modbus Application Protocol"), [M8] needs ["write-bit"] => exceptions::bit_value;
    "exception-order" label!("Order of exceptions"), label!("Modbus Application Protocol"), [M8] needs ["read-count"] => exceptions::order;

    "bad-crc" label!("Request with a bad CRC"), label!("Modbus over Serial Line"), [] needs ["write-words"] or "write-word" => silence::bad_crc;
    "cut-frame" label!("Cut request"), label!("Modbus over Serial Line"), [] needs ["bad-crc"] => silence::cut_frame;
    "other-address" label!("Another device's request"), label!("ISO 21007-2 D.1; Modbus over Serial Line"), [] needs ["write-bit"] => silence::other_address;
    "broadcast" label!("Broadcast"), label!("Modbus over Serial Line"), [M1] needs ["other-address"] => silence::broadcast;
    "recovery" label!("Service after a bad frame"), label!("Modbus over Serial Line"), [] needs ["cut-frame"] => silence::recovery;
    "tcp-protocol" label!("TCP protocol number"), label!("Modbus on TCP/IP"), [] needs [] => framing::tcp_protocol;
    "tcp-segments" label!("TCP segments"), label!("Modbus on TCP/IP"), [] needs [] => framing::tcp_segments;

    "response-time" label!("Response time"), label!("the suite's own limit"), [] needs ["write-word"] => speed::response_time;
    "burst" label!("Requests back to back"), label!("Modbus Application Protocol"), [] needs ["read-addressing"] => speed::burst;
};

/// The checks that run last, after the tag has been restored. They remove the tag or change the reader's
/// settings.
pub const LAST: &[CheckRow] = rows! {
    "no-tag" label!("No tag"), "ISO 21007-2 D.6", [M8] needs [] => registers::no_tag;
    "detection-timeout" label!("Detection time-out"), "ISO 21007-2 D.4.4", [M8 M10] needs ["tag-select" "time-base"] => registers::detection_timeout;
    "change-address" label!("Change of address"), "ISO 21007-2 D.4.1", [M9] needs ["other-address"] => reconfigure::change_address;
    "change-line" label!("Change of line settings"), "ISO 21007-2 D.4.2", [M9] needs [] => reconfigure::change_line;
};

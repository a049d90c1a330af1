//! This module lists the numbers of LLRP's messages, parameters and results.

pub const GET_READER_CAPABILITIES: u16 = 1;
pub const GET_READER_CONFIG: u16 = 2;
pub const SET_READER_CONFIG: u16 = 3;
pub const CLOSE_CONNECTION: u16 = 14;
pub const ADD_ROSPEC: u16 = 20;
pub const DELETE_ROSPEC: u16 = 21;
pub const START_ROSPEC: u16 = 22;
pub const STOP_ROSPEC: u16 = 23;
pub const ENABLE_ROSPEC: u16 = 24;
pub const DISABLE_ROSPEC: u16 = 25;
pub const ADD_ACCESSSPEC: u16 = 40;
pub const DELETE_ACCESSSPEC: u16 = 41;
pub const ENABLE_ACCESSSPEC: u16 = 42;
pub const DISABLE_ACCESSSPEC: u16 = 43;
pub const GET_ACCESSSPECS: u16 = 44;
pub const GET_REPORT: u16 = 60;
pub const RO_ACCESS_REPORT: u16 = 61;
pub const KEEPALIVE: u16 = 62;
pub const READER_EVENT_NOTIFICATION: u16 = 63;
pub const ENABLE_EVENTS_AND_REPORTS: u16 = 64;
pub const KEEPALIVE_ACK: u16 = 72;
/// A reader may send this message instead of any response.
pub const ERROR_MESSAGE: u16 = 100;

pub fn response_to(request: u16) -> u16 {
    if request == CLOSE_CONNECTION { request - 10 } else { request + 10 }
}

/// The parameter numbers. A parameter with a number below 128 is sent without a length.
pub mod parameter {
    pub const ANTENNA_ID: u16 = 1;
    pub const TAG_SEEN_COUNT: u16 = 8;
    pub const ROSPEC_ID: u16 = 9;
    pub const EPC_96: u16 = 13;

    pub const UTC_TIMESTAMP: u16 = 128;
    pub const DEVICE_CAPABILITIES: u16 = 137;
    pub const RECEIVE_SENSITIVITY: u16 = 139;
    pub const ANTENNA_AIR_PROTOCOL: u16 = 140;
    pub const GPIO_CAPABILITIES: u16 = 141;
    pub const LLRP_CAPABILITIES: u16 = 142;
    pub const REGULATORY_CAPABILITIES: u16 = 143;
    pub const UHF_BAND: u16 = 144;
    pub const POWER_LEVEL: u16 = 145;
    pub const FREQUENCIES: u16 = 146;
    pub const HOP_TABLE: u16 = 147;
    pub const FIXED_FREQUENCIES: u16 = 148;
    pub const ROSPEC: u16 = 177;
    pub const BOUNDARY: u16 = 178;
    pub const START_TRIGGER: u16 = 179;
    pub const STOP_TRIGGER: u16 = 182;
    pub const AISPEC: u16 = 183;
    pub const AISPEC_STOP_TRIGGER: u16 = 184;
    pub const INVENTORY_SPEC: u16 = 186;
    pub const ACCESSSPEC: u16 = 207;
    pub const ACCESS_STOP_TRIGGER: u16 = 208;
    pub const ACCESS_COMMAND: u16 = 209;
    pub const KEEPALIVE_SPEC: u16 = 220;
    pub const ANTENNA_PROPERTIES: u16 = 221;
    pub const ANTENNA_CONFIGURATION: u16 = 222;
    pub const TRANSMITTER: u16 = 224;
    pub const REPORT_SPEC: u16 = 237;
    pub const REPORT_CONTENTS: u16 = 238;
    pub const ACCESS_REPORT_SPEC: u16 = 239;
    pub const TAG_REPORT: u16 = 240;
    pub const EPC_DATA: u16 = 241;
    pub const EVENT_SETTINGS: u16 = 244;
    pub const EVENT_STATE: u16 = 245;
    pub const EVENT_DATA: u16 = 246;
    pub const ROSPEC_EVENT: u16 = 249;
    pub const EXCEPTION_EVENT: u16 = 252;
    pub const CONNECTION_ATTEMPT: u16 = 256;
    pub const CONNECTION_CLOSE: u16 = 257;
    pub const STATUS: u16 = 287;
    pub const RF_MODE_TABLE: u16 = 328;
    pub const RF_MODE: u16 = 329;
    pub const INVENTORY_COMMAND: u16 = 330;
    pub const SINGULATION: u16 = 336;
    pub const TAG_SPEC: u16 = 338;
    pub const TARGET_TAG: u16 = 339;
    pub const READ: u16 = 341;
    pub const WRITE: u16 = 342;
    pub const BLOCK_WRITE: u16 = 347;
    pub const READ_RESULT: u16 = 349;
    pub const WRITE_RESULT: u16 = 350;
    pub const BLOCK_WRITE_RESULT: u16 = 354;
    pub const CUSTOM: u16 = 1023;
}

/// The status codes of a connection attempt.
pub mod attempt {
    pub const ACCEPTED: u16 = 0;
    pub const READER_CONNECTED_ELSEWHERE: u16 = 1;
    pub const ANOTHER_CLIENT: u16 = 2;
}

pub mod read_result {
    pub const TAG_ERROR: u8 = 1;
    pub const NO_RESPONSE: u8 = 2;
    pub const READER_ERROR: u8 = 3;
    /// This code and the higher ones exist only in LLRP 1.1.
    pub const OVERRUN: u8 = 4;
    pub const LOCKED: u8 = 5;
    pub const WRONG_PASSWORD: u8 = 6;
}

pub mod write_result {
    pub const OVERRUN: u8 = 1;
    pub const LOCKED: u8 = 2;
    pub const TOO_LITTLE_POWER: u8 = 3;
    pub const TAG_ERROR: u8 = 4;
    pub const NO_RESPONSE: u8 = 5;
}

/// The number, in the event settings, of the event that reports the start and the end of a ROSpec.
pub const ROSPEC_EVENTS: u16 = 2;
pub const ROSPEC_STARTED: u8 = 0;
pub const ROSPEC_ENDED: u8 = 1;
/// A flag in the bank field of a target tag. It applies the operations to the tags that match the target,
/// instead of those that do not.
pub const MATCHING: u8 = 0x20;
/// The number of the air protocol ISO/IEC 18000-6 Type C.
pub const TYPE_C: u8 = 1;

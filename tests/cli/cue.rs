//! This module holds the words that tests wait for in a terminal or on a page of the station.
//!
//! It also holds the few words that a snapshot cannot check: those beside text that varies, and those
//! of the ignored tests. When you reword one of these messages, change its line here.

// Only Unix has the terminal tests, and only Linux has the tests under Wine.
#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

// Putting tags down

pub const PICK_LIST: &str = "from the delivery, then press Enter";
pub const NOT_ON_PICK_LIST: &str = "is not on this pick list";
pub const REALLY_MISSING: &str = "really not in the delivery?";
pub const NOT_DELIVERED: &str = "is recorded as not delivered";
pub const DRAW_NEW_SAMPLE: &str = "draw the new sample now?";
pub const PLACE_REFERENCE: &str = "reference tag on the reader";
pub const TAGS_LEFT: &str = "remaining";
/// The tag's position and a space follow these words.
pub const PLACE_TAG_NUMBER: &str = "put tag number ";
/// The tag's position and a space follow these words.
pub const SUGGESTED_TAG: &str = "such as number ";
pub const NOT_IN_SAMPLE: &str = "is not in the sample";
pub const NOT_WAITING: &str = "is not waiting for this stage";
pub const IS_THE_REFERENCE: &str = "is the reference tag";
pub const PUT_BACK_TO_RESTORE: &str = "back on the antenna";
pub const RIG_WORKS: &str = "The rig works";
pub const CONFIRM_SILENT_TAG: &str = "for the whole test";
pub const NO_REPLACEMENT: &str = "no replacement to fetch";
pub const ANY_TAG_PASSED: &str = ": pass";

/// The start of a question about this lot.
pub fn question_about(lot: &str) -> String {
    format!("? [{lot}] ")
}

pub fn baseline_of(lot: &str, tags_left: u32) -> String {
    format!("> [{lot}] Baseline, {tags_left} {TAGS_LEFT}")
}

pub fn tags_left(count: u32) -> String {
    format!("{count} {TAGS_LEFT}")
}

pub fn passed(position: u32) -> String {
    format!("Tag {position}{ANY_TAG_PASSED}")
}

pub fn failed(position: u32) -> String {
    format!("Tag {position}: fail")
}

pub fn testing(position: u32) -> String {
    format!("Testing tag {position}")
}

pub fn out_of_turn(position: &str) -> String {
    format!("was recorded as tag {position}. Swap the labels")
}

pub fn already_on_reader(position: u32) -> String {
    format!("Tag {position} was on the reader already")
}

// Exposures and dwells

pub const WHEN_DONE: &str = "When was this done?";
pub const WHEN_DWELL_BEGAN: &str = "When did the dwell begin?";
pub const WHEN_DWELL_ENDED: &str = "When did it end?";
pub const DWELL_IS_OVER: &str = "the time is up";
pub const ACTUAL_DOSE: &str = "Actual dose";
pub const WHO_DID_IT: &str = "Who did this?";
pub const STAYED_IN_CHAMBER: &str = "ever since the dwell?";
pub const TAG_STAYED_IN_CHAMBER: &str = "Did it stay in the chamber";
pub const REPEAT_STAGE: &str = "Do you want to repeat it?";

pub fn conditions(conditions: &str) -> String {
    format!("Conditions: {conditions}")
}

pub fn round_for_only(position: u32) -> String {
    format!("for tag {position}.")
}

pub fn went_through(stage: &str) -> String {
    format!("Did it go through {stage} with them?")
}

pub fn come_back_for(stage: &str) -> String {
    format!("{stage}: come back at")
}

pub fn meanwhile(stage: &str) -> String {
    format!("Meanwhile: {stage}.")
}

// Entries

pub const NOT_RECORDED: &str = "Not recorded";
pub const NOT_A_NUMBER: &str = "is not a number";
pub const UNLIKELY_VALUE: &str = "Please check";
pub const TYPE_YES_OR_NO: &str = "Type y or n";
pub const REASON_FOR_CORRECTION: &str = "Type the reason";
pub const LOOK_TAGS_OVER: &str = "Look at every tag";

pub fn before_last_reading(time: &str) -> String {
    format!("{time} is before these tags were last read")
}

pub fn outside(range: &str) -> String {
    format!("is outside {range}")
}

pub fn was_entered_as(value: &str) -> String {
    format!("This was entered as {value}")
}

pub fn not_among_these(position: u32) -> String {
    format!("tag {position} is not one of the tags that this question is about")
}

pub fn recorded_yes_and_no(yes_count: u32, no_position: u32) -> String {
    format!("Recorded: yes for {yes_count} tags; no for tag {no_position}.")
}

pub fn size_of(dimension: &str) -> String {
    format!("{dimension} in mm?")
}

// Permissions

pub const MAY_LOCK: &str = "permanently locks one spare block";
pub const MAY_WEAR: &str = "wears tags out";
pub const MAY_OVERWRITE: &str = "write over its data";

// Range. The gap in millimetres and a space follow each `SET_GAP` cue.

pub const SET_GAP: &str = "set the gap to ";
pub const SET_GAP_FOR_ALL_TAGS: &str = "Set the gap to ";
pub const MEASURE_GAP: &str = "Measure the gap";
pub const RANGE_MEASURED: &str = "writes up to";
pub const BRING_STAND_CLOSE: &str = "Bring the stand close";

pub fn set_gap(millimetres: u32) -> String {
    format!("{SET_GAP}{millimetres} mm")
}

pub fn put_stand_at(metres: f64) -> String {
    format!("Put the stand {metres} m")
}

pub fn confirm_stand_at(metres: f64) -> String {
    format!("Did the tag stand {metres} m")
}

// The reader's checks, and endurance

pub const TAKE_TAG_OFF: &str = "Take the tag off";
pub const MOVE_TAG_AWAY: &str = "Move it well away";
pub const CONFIRM_NO_TAG: &str = "Is every tag off it";
pub const LIFT_TAG: &str = "Lift the tag well away";
pub const PUT_TAG_BACK: &str = "Put the same tag back";
pub const TIME_LEFT: &str = " left";

pub fn cycle_of(total: u32) -> String {
    format!(" of {total}, ")
}

// Trays

pub const LAY_TRAY: &str = "put a tray";
pub const TAKE_TRAY_OFF: &str = "Take the tray off";
pub const NOT_IN_SAMPLE_ON_TRAY: &str = "is on the tray, but it is not in the sample";
pub const TAGS_STILL_ON_READER: &str = "Tags are still on a reader";
pub const TRAY_ALREADY_ON_READER: &str = "A tray was on the reader already";

pub fn lay_first_tray(tags_left: u32) -> String {
    format!("Baseline, {tags_left} {TAGS_LEFT}: {LAY_TRAY}")
}

pub fn tray_of_at_most(count: u32) -> String {
    format!("up to {count} tags")
}

pub fn tray_size_lowered_to(count: u32) -> String {
    format!("a tray now has at most {count}")
}

pub fn tray_passed(count: u32) -> String {
    format!("Tray: {count} tags passed.")
}

pub fn will_be_asked_for_alone(position: u32) -> String {
    format!("You will be asked later to test tag {position} alone.")
}

pub fn place_alone(position: u32) -> String {
    format!("put tag {position}")
}

pub fn too_many_tags(count: u32) -> String {
    format!("{count} tags on the antenna, and there must be only one")
}

pub fn all_went_through(stage: &str, positions: &str) -> String {
    format!("Did all of these tags go through the whole of {stage}: {positions}?")
}

// The station's pages

pub const PAGE_CLEAR_ANTENNA: &str = "Clear the antenna";
pub const PAGE_NEW_SAMPLE: &str = "Draw a new sample?";
pub const PAGE_BEGIN_DWELL: &str = "Begin the dwell";
/// The local time at which the dwell ends follows these words.
pub const PAGE_DWELL_LASTS_UNTIL: &str = "lasts until ";
pub const PAGE_ACTUAL_CONDITION: &str = "Actual";

// Words in a chart, or beside text that varies, such as the operating system's own errors

pub const RIG_FAULT: &str = "rig fault";
pub const LINK_FAILED: &str = "the reader cannot be reached";
pub const NO_REPORT_CHANGED: &str = "no report was changed";
pub const ON_CYLINDER_IN_REPORT: &str = "| on a metal cylinder";
pub const ESTIMATE_IN_CHART: &str = "estimate, for free space";
pub const DWELL_ENDS_IN_CHART: &str = "start and end of the dwell";

// Words in the ignored tests, whose snapshots only a machine with their programs could update

pub const NEEDS_OPERATOR: &str = "needs an operator";
pub const NO_SERIAL_NUMBER: &str = "no serial number";
pub const USB_IN_USE: &str = "usb:08e6:4433: in use";
pub const RUN_IN_USE: &str = "in use by another process";

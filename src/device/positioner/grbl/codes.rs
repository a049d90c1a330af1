//! What GRBL's and grblHAL's alarm and error numbers mean, and what to do about each.

use crate::base::text::{Text, text};

/// A line such as `ALARM:1`, with its meaning if that is known.
pub fn explained(line: &str) -> Text {
    let (kind, number) = line.split_once(':').unwrap_or_default();
    let meaning = number
        .trim()
        .parse()
        .ok()
        .and_then(|number| if kind == "error" { error(number) } else { alarm(number) });
    meaning.map_or_else(
        || Text::verbatim(line),
        |meaning| text!("{code} ({meaning})", code = line, meaning),
    )
}

fn alarm(number: u8) -> Option<Text> {
    Some(match number {
        1 => text!("it hit a limit switch; home it again"),
        2 => text!("the move is beyond $130; check the travel, and reset it"),
        3 => text!("it was reset while moving; home it again"),
        6 => text!("it was reset while homing; home it again"),
        7 => text!("the door was opened while homing; close it, and home again"),
        8 => text!("the homing switch stays closed; check the switch and $27"),
        9 => text!("the homing switch was not found; check the switch and $130"),
        10 => emergency_stop(),
        11 => needs_homing(),
        12 => switch_closed(),
        17 => motor_fault(),
        _ => return None,
    })
}

fn error(number: u8) -> Option<Text> {
    Some(match number {
        1 | 2 | 20 | 22 => text!("it does not take the command; check the axis in the rig file"),
        3 => text!("it has no such command; stock GRBL homes only with $H"),
        5 => text!("homing is switched off; set $22, or leave home out of the rig file"),
        7 => text!(
            "its settings were lost, and are now the defaults; check $100, the steps in a millimetre"
        ),
        8 => text!("it is not idle; wait for it to stop"),
        9 => text!("an alarm has locked it; set home in the rig file"),
        45 => switch_closed(),
        46 => needs_homing(),
        50 => emergency_stop(),
        51 => motor_fault(),
        _ => return None,
    })
}

fn emergency_stop() -> Text {
    text!("an emergency stop, or on GRBL a failed homing of two motors; release it, reset and home")
}

fn needs_homing() -> Text {
    text!("it must be homed first; set home in the rig file")
}

fn switch_closed() -> Text {
    text!("a limit switch is closed; move the carriage off it")
}

fn motor_fault() -> Text {
    text!("a motor fault; check the drive")
}

//! This module explains the alarm and error numbers of GRBL and grblHAL, and says what to do about each.

use crate::base::text::{Text, text};

/// Returns a line such as `ALARM:1`, followed by its meaning if that is known.
pub fn explain(line: &str) -> Text {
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
        2 => text!(
            "the move exceeds the maximum travel in $130; check the travel, then reset the controller"
        ),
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
        1 | 2 | 20 | 22 => text!("it does not accept the command; check the axis in the rig file"),
        3 => text!("it has no such command; standard GRBL homes only with $H"),
        5 => text!("homing is switched off; set $22, or remove home from the rig file"),
        7 => text!(
            "its settings were lost, and are now the defaults; check $100, the steps per millimetre"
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
    text!(
        "the emergency stop is pressed, or GRBL failed to home two motors; release the emergency stop, reset the controller and home it again"
    )
}

fn needs_homing() -> Text {
    text!("it must be homed first; set home in the rig file")
}

fn switch_closed() -> Text {
    text!("a limit switch is closed; move the carriage off it")
}

fn motor_fault() -> Text {
    text!("a motor has a fault; check the motor driver")
}

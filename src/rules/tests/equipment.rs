//! These tests tell stories about a lab's equipment, and read the caveats that follow.

use rstest::rstest;

use super::journal::TestLab;
use crate::config::rig::Rig;
use crate::input::TomlFile;
use crate::journal::Event;
use crate::rules::judge;

const DAY: i64 = 24 * 60;

/// Returns a rig with these pieces, each with its one stage and the day on which its calibration is due.
fn rigs(pieces: &[(&str, &str, &str)]) -> Vec<Rig> {
    let mut source = "[reader]\ndriver = 'modbus'\nport = 'sim'\n".to_owned();
    for (name, stage, due) in pieces {
        source += &format!(
            "[[lab.equipment]]\nname = '{name}'\nstages = ['{stage}']\ncalibration_due = {due}\n"
        );
    }
    vec![Rig::parse(&TomlFile { path: "rig.toml".into(), source }).unwrap()]
}

/// Starts a lot on 2 March. Its exposure to UV is on 3 March.
fn lab_with(pieces: &[(&str, &str, &str)]) -> TestLab {
    let mut lab = TestLab::with_lot_of(20);
    lab.record.zone = jiff::tz::TimeZone::UTC;
    lab.log(Event::lab_amended(rigs(pieces)));
    lab
}

fn caveats_with(lab: &TestLab, words: &str) -> Vec<String> {
    let caveats = judge(&lab.record).caveats.into_iter().map(|caveat| caveat.en().to_owned());
    caveats.filter(|caveat| caveat.contains(words)).collect()
}

#[test]
fn calibration_counts_on_the_day_of_each_stage() {
    let mut lab = lab_with(&[("Lamp", "uv", "2026-03-03"), ("Kiln", "oven", "2026-03-03")]);
    lab.up_to("oven").wait(10 * DAY).finish();
    assert_eq!(caveats_with(&lab, "overdue"), ["Calibration was overdue for: Kiln (Oven)."]);
}

#[rstest]
#[case::calibrated_before_use("uv", false)]
#[case::calibrated_after_use("oven", true)]
fn a_new_date_serves_only_the_work_that_follows(#[case] next: &str, #[case] is_named: bool) {
    let mut lab = lab_with(&[("Lamp", "uv", "2026-03-01")]);
    lab.up_to(next).log(Event::resumed(Some(rigs(&[("Lamp", "uv", "2027-03-01")])), None)).finish();
    assert_eq!(caveats_with(&lab, "Lamp").len(), usize::from(is_named));
}

#[rstest]
#[case::a_later_date(&[("Lamp", "uv", "2027-03-01")])]
#[case::another_stage(&[("Lamp", "none", "2026-03-01")])]
#[case::another_piece(&[("Other", "uv", "2027-03-01")])]
fn an_amendment_does_not_hide_an_overdue_piece(#[case] amended: &[(&str, &str, &str)]) {
    let mut lab = lab_with(&[("Lamp", "uv", "2026-03-01")]);
    lab.finish().log(Event::lab_amended(rigs(amended)));
    assert_eq!(caveats_with(&lab, "Lamp (UV). It was changed afterwards").len(), 1);
}

#[test]
fn equipment_that_came_later_does_not_serve_earlier_work() {
    let (mut lab, later) =
        (lab_with(&[]), [("Lamp", "uv", "2027-01-01"), ("Kiln", "oven", "2027-01-01")]);
    lab.up_to("oven").log(Event::resumed(Some(rigs(&later)), None)).finish();
    let lacking = ["No equipment is recorded for: Rest; Size; UV; Cold."];
    assert_eq!(caveats_with(&lab, "No equipment"), lacking);
}

#[test]
fn an_outside_provider_uses_none_of_the_labs_equipment() {
    let mut lab = lab_with(&[("Lamp", "uv", "2026-03-01")]);
    lab.enter_wrongly("uv", "provider", "Other Lab").enter_wrongly("oven", "provider", "Other Lab");
    lab.finish();
    assert_eq!(caveats_with(&lab, "overdue"), [""; 0]);
    assert_eq!(
        caveats_with(&lab, "No equipment"),
        ["No equipment is recorded for: Rest; Size; Cold."]
    );
}

//! This module is `selftest --risk`, which shows how often bad lots are said to conform.

use indicatif::ProgressBar;
use serde_json::{Value, json};

use crate::app::selftest::risk::{self, Count, MeasuredRisk, Point};
use crate::base::error::{Error, Result};
use crate::cli::output::{format_columns, print, print_json};
use crate::cli::save::SaveOption;
use crate::cli::{Exit, SharedOptions};

/// The chart's name in the out folder. Each measurement replaces the last one's chart.
const CHART_FILE: &str = "measured-risk.svg";

pub(super) fn measure(
    shared: &SharedOptions,
    seed: u64,
    lots_per_point: u32,
    save: &SaveOption,
) -> Result<Exit> {
    save.check_name_is_free()?;
    let measured = run(seed, lots_per_point)?;
    if shared.json {
        print_json(&to_json(&measured, seed));
    } else {
        print_points(&measured, seed);
    }
    save_chart(shared, save, &measured.svg()).map(|()| measured.verdict().into())
}

/// Measures the risk, and shows the progress.
pub(super) fn run(seed: u64, lots_per_point: u32) -> Result<MeasuredRisk> {
    let bar = ProgressBar::new(0);
    let measured = risk::run(seed, lots_per_point, |total| {
        bar.set_length(total);
        bar.inc(1);
    });
    bar.finish_and_clear();
    measured
}

pub(super) fn to_json(measured: &MeasuredRisk, seed: u64) -> Value {
    json!({
        "verdict": measured.verdict(), "simulated": true, "seed": seed,
        "false_alarm_chance": risk::FALSE_ALARM_CHANCE,
        "points": measured.points.iter().map(point_json).collect::<Value>(),
        "not_covered": measured.not_covered.iter().map(point_json).collect::<Value>(),
    })
}

pub(super) fn print_points(measured: &MeasuredRisk, seed: u64) {
    print_table(&measured.points, |point| point.problem().map_or("ok", |_| "PROBLEM"));
    let problems: Vec<_> = measured.points.iter().filter_map(Point::describe_problem).collect();
    problems.iter().for_each(|problem| print(format!("PROBLEM  {}", problem.en())));
    print("\nThese ways past the bound are known, and are not counted as problems:");
    print_table(&measured.not_covered, |_| "known");
    let lots: u32 = measured.points.iter().map(|point| point.count().lots).sum();
    print(format!(
        "\nSimulated lots: {lots}, at {} points, with seed {seed}. Problems: {}.",
        measured.points.len(),
        problems.len()
    ));
}

fn save_chart(shared: &SharedOptions, save: &SaveOption, svg: &str) -> Result<()> {
    if save.is_given() {
        return save.save_or_print(shared, svg);
    }
    let path = shared.out.join(CHART_FILE);
    std::fs::create_dir_all(&shared.out)
        .and_then(|()| std::fs::write(&path, svg))
        .map_err(|cause| Error::in_file(&path, cause))?;
    if !shared.json {
        print(format!("Chart: {}", path.display()));
    }
    Ok(())
}

fn point_json(point: &Point) -> Value {
    let Count { lots, conforms } = point.count();
    json!({
        "case": point.case.name, "lot_size": point.case.lot_size, "bad_share": point.bad_share(),
        "lots": lots, "conforms": conforms, "plan": point.plan,
        "p_value": point.p_value(), "problem": point.problem(), "tactics": point.by_tactic,
    })
}

fn print_table(points: &[Point], status: fn(&Point) -> &'static str) {
    let percent = |share: f64| format!("{:5.1} %", 100.0 * share);
    let row = |point: &Point| {
        let Count { lots, conforms } = point.count();
        vec![
            status(point).to_owned(),
            point.case.description.to_owned(),
            percent(point.bad_share()),
            format!("{conforms:2} of {lots}"),
            percent(f64::from(conforms) / f64::from(lots)),
            percent(point.plan),
            percent(point.bound()),
        ]
    };
    let headings = ["", "Defect", "Bad tags", "Conform", "", "Plan", "Twice"].map(str::to_owned);
    print(format_columns(
        &[headings.to_vec()].into_iter().chain(points.iter().map(row)).collect::<Vec<_>>(),
    ));
}

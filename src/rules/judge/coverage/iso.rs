//! This module lists the requirements of ISO 21007-2:2015. Annexes D and E apply only to products that
//! claim them.

use super::run::RunFacts;
use super::{CoverageStatus, ExplainedStatus, Requirement};
use crate::base::outcome::TagFormat;
use crate::base::text::{Text, label, text};
use crate::config::rig::Driver;
use crate::config::suite::StandardStage;
use crate::config::suite::StandardStage::*;
use crate::rules::checks;
use crate::rules::measurement::UII_SIZE;

#[rustfmt::skip]
pub(super) static REQUIREMENTS: &[Requirement] = &[
    Requirement("4.1, 4.3, 4.5", label!("object identifier"), |run| {
        element(run, "4.5").with_note(text!("4.3's form for other organizations has no layout, and is not read"))
    }),
    Requirement("4.4", label!("identity on the tag"), |run| run.data(TagFormat::Iso21007, &["4.4", "6.1"])),
    Requirement("4.4", label!("working on receipt"), |run| {
        if run.claims_annex_e() { ExplainedStatus::not_applicable(text!("E.2.1 applies in its place")) } else { run.stage(Baseline) }
    }),
    Requirement("5.1, 5.2", label!("form of each element"), |run| element(run, "5.2")),
    Requirement("6.1", label!("a unique identity"), |run| element(run, "6.1")),
    Requirement("6.2", label!("scheme 01 (binary identity)"), |run| element(run, "6.2")),
    Requirement("6.2.5", label!("allocation of numbers"), |run| stage_about(run, Allocation, "6.2.5", ALLOCATED)),
    Requirement("6.3", label!("scheme 02 (text identity)"), |run| element(run, "6.3")),
    Requirement("6.3.4", label!("allocation of numbers"), |run| stage_about(run, Allocation, "6.3.4", ALLOCATED)),
    Requirement("6.4", label!("scheme 10 (manufacturer)"), |run| element(run, "6.4")),
    Requirement("6.4.3", label!("cylinder maker's code"), |run| stage_about(run, MakersCode, "6.4.3", &["6.4.3"])),
    Requirement("6.4.4", label!("agreement with the stamp"), |run| stage_about(run, Stamp, "6.4.4", STAMPED)),
    Requirement("6.5", label!("scheme 11 (approval)"), |run| element(run, "6.5")),
    Requirement("6.6", label!("scheme 12 (package)"), |run| element(run, "6.6")),
    Requirement("6.6.2", label!("agreement with the stamp"), |run| stage_about(run, Stamp, "6.6.2", STAMPED)),
    Requirement("6.6.3", label!("agreement with the stamp"), |run| stage_about(run, Stamp, "6.6.3", STAMPED)),
    Requirement("6.6.4", label!("agreement with the stamp"), |run| stage_about(run, Stamp, "6.6.4", STAMPED)),
    Requirement("6.7", label!("scheme 13 (content)"), |run| element(run, "6.7")),
    Requirement("6.8", label!("scheme 14 (product)"), |run| element(run, "6.8")),
    Requirement("6.9", label!("scheme 15 (production lot)"), |run| element(run, "6.9")),
    Requirement("6.11", label!("scheme 20 (acetylene)"), |run| element(run, "6.11")),
    Requirement("7.2", label!("fixed format"), fixed_format),
    Requirement("8.1", label!("documented protocol"), |run| run.stage(Protocol)),
    Requirement("8.3, 8.1", label!("air interface"), |run| run.stage(AirInterface)),
    Requirement("9.1", label!("virtual addresses"), |run| run.reader(&[checks::BYTE_ORDER, checks::READ_ADDRESSING])),
    Requirement("9.1", label!("documented host protocol"), |run| match run.reader(&[]) {
        explained if explained.status == CoverageStatus::NotApplicable => explained,
        _ => ExplainedStatus::not_tested(text!("only the vendor's documents can show it")),
    }),
    Requirement("9.2", label!("where the data starts"), start_of_the_data),
    Requirement("A", label!("fitness for the service"), |run| run.stage(Service)),
    Requirement("A", label!("no corrupt data after damage"), |run| service_values(run, &["safeguard"])),
    Requirement("A", label!("no reading of the next cylinder"), |run| service_values(run, &["largest_range", "cylinder_spacing"])),
    Requirement("A", label!("operating rules"), |_| {
        ExplainedStatus::not_applicable(text!("it concerns the user of the tags"))
    }),
    Requirement("D", label!("Modbus interface"), |run| run.reader(&[])),
    Requirement("E.1", label!("JIMGA's codes"), |run| with_the_uii(run, "E.1")),
    Requirement("E.2.1", label!("working on receipt"), |run| {
        if run.claims_annex_e() { run.stage(Baseline) } else { annex_e_is_not_claimed() }
    }),
    Requirement("Table E.2", label!("Type C air interface"), |run| if_annex_e_claimed(run, || {
        run.air_interface(|id| id.type_c().is_some(), text!("the tags answer a Type C reader"))
    })),
    Requirement("Table E.2", label!("UII and memory size"), |run| with_the_uii(run, "E.2.1")),
    Requirement("Table E.2", label!("reading and writing range"), |run| if_annex_e_claimed(run, || {
        run.check(checks::UHF_READ).and(run.check(checks::UHF_WRITE))
    })),
    Requirement("E.2.2 to E.2.31", label!("JIMGA's items"), jimga_items),
];

/// The clauses of the fields that a registration body allocates.
const ALLOCATED: &[&str] = &["6.2.5", "6.3.4"];
/// The clauses of the fields that must agree with the cylinder's stamp.
const STAMPED: &[&str] = &["6.4.4", "6.6.2", "6.6.3", "6.6.4"];

fn element(run: &RunFacts<'_, '_>, number: &str) -> ExplainedStatus {
    run.data(TagFormat::Iso21007, &[number])
}

/// Returns the status of one field from a stage that is about several `fields`. It does not apply if no tag
/// carries that field. If no tag carries any of them, a failure of the stage is shown all the same.
fn stage_about(
    run: &RunFacts<'_, '_>,
    stage: StandardStage,
    field: &str,
    fields: &[&str],
) -> ExplainedStatus {
    let is_absent = |explained: &ExplainedStatus| explained.status == CoverageStatus::NotApplicable;
    let own = element(run, field);
    if !is_absent(&own) {
        run.stage(stage)
    } else if is_absent(&run.data(TagFormat::Iso21007, fields)) {
        run.stage(stage).if_failed_else(own)
    } else {
        own
    }
}

/// Returns the status of 7.2. Of JIMGA data it demands the format ID, which E.1.2 gives.
fn fixed_format(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let is_jimga = run.formats.contains(&TagFormat::Jimga);
    let format = if is_jimga { TagFormat::Jimga } else { TagFormat::OwnLayout };
    run.required_data(format, &["7.2", "E.1.2"])
}

/// Returns the status of 9.2, which gives Modbus addresses.
fn start_of_the_data(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    if run.record.rigs.iter().all(|rig| rig.reader.driver != Driver::Modbus) {
        return ExplainedStatus::not_applicable(text!(
            "it concerns Modbus, which this reader does not use"
        ));
    }
    match (element(run, "9.2"), run.reader(&[checks::READ_ADDRESSING])) {
        (data, reader) if data.is_covered() => reader.if_failed_else(data),
        (_, reader) if reader.is_covered() => reader,
        (data, _) => data,
    }
}

/// Returns the status of one part of the service declaration. It is declared if all the named values are
/// given.
fn service_values(run: &RunFacts<'_, '_>, names: &[&str]) -> ExplainedStatus {
    let stages = run.inspection.iter().flat_map(|inspection| &inspection.stages);
    let declared: Vec<_> = stages.filter_map(|stage_record| stage_record.declared()).collect();
    let quotes: Option<Vec<_>> = names
        .iter()
        .map(|name| declared.iter().find_map(|values| values.quote_if_known(name)))
        .collect();
    match quotes {
        Some(quotes) => ExplainedStatus::new(CoverageStatus::Declared, Text::clauses(quotes)),
        None if declared.is_empty() => run.without_a_test(),
        None => ExplainedStatus::not_tested(text!("the values for it were not all declared")),
    }
}

fn if_annex_e_claimed(
    run: &RunFacts<'_, '_>,
    explained: impl FnOnce() -> ExplainedStatus,
) -> ExplainedStatus {
    if run.claims_annex_e() {
        explained()
    } else {
        explained().if_failed_else(annex_e_is_not_claimed())
    }
}

fn annex_e_is_not_claimed() -> ExplainedStatus {
    ExplainedStatus::not_applicable(text!("Annex E is not claimed"))
}

fn jimga_items(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let numbers: Vec<_> = (2..=31).map(|item| format!("E.2.{item}")).collect();
    if_annex_e_claimed(run, || run.required_data(TagFormat::Jimga, &numbers))
}

/// Returns the status of a requirement that needs the UII, such as the organization's code. Only a UHF
/// reader gives the UII (rulings F5 and I3).
fn with_the_uii(run: &RunFacts<'_, '_>, number: &str) -> ExplainedStatus {
    let has_uii = run.data_results.judged().any(|result| result.outcome.value(UII_SIZE).is_some());
    if_annex_e_claimed(run, || {
        run.required_data(TagFormat::Jimga, &[number]).if_covered(|explained| {
            if has_uii {
                explained
            } else {
                explained.and(ExplainedStatus::not_tested(text!("no UII was read")))
            }
        })
    })
}

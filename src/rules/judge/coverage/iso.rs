//! This module lists the requirements of ISO 21007-2:2015. Annexes D and E apply only to products that
//! claim them.

use super::run::RunFacts;
use super::{CoverageStatus, ExplainedStatus, Requirement};
use crate::base::outcome::TagFormat;
use crate::base::text::{Text, label, text};
use crate::config::suite::StandardStage;
use crate::config::suite::StandardStage::*;
use crate::rules::checks;
use crate::rules::measurement::UII_SIZE;

#[rustfmt::skip]
pub(super) static REQUIREMENTS: &[Requirement] = &[
    Requirement("4.1, 4.3, 4.5", label!("object identifier"), |run| {
        elements(run).with_note(text!("4.3's form for other organizations has no layout, and is not read"))
    }),
    Requirement("4.4, 6.1", label!("identity on the tag"), elements),
    Requirement("5.1, 5.2", label!("form of each element"), elements),
    Requirement("6.2, 6.3", label!("layout of the identity"), elements),
    Requirement("6.2.5, 6.3.4", label!("allocation of numbers"), |run| {
        stage_about_elements(run, Allocation).with_note(text!("the identities that were read were compared"))
    }),
    Requirement("6.4, 6.5, 6.6, 6.7, 6.8, 6.9, 6.11", label!("layout of the optional schemes"), elements),
    Requirement("6.4.3", label!("cylinder maker's code"), |run| stage_about_elements(run, MakersCode)),
    Requirement("6.4.4, 6.6.2, 6.6.3, 6.6.4", label!("agreement with the stamp"), |run| stage_about_elements(run, Stamp)),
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
    Requirement("E.1", label!("JIMGA's codes"), with_the_uii),
    Requirement("Table E.2", label!("Type C air interface"), |run| if_annex_e_claimed(run, || {
        run.air_interface(|id| id.type_c().is_some(), text!("the tags answer a Type C reader"))
    })),
    Requirement("Table E.2", label!("UII and memory size"), with_the_uii),
    Requirement("Table E.2", label!("reading and writing range"), |run| if_annex_e_claimed(run, || {
        run.check(checks::UHF_READ).and(run.check(checks::UHF_WRITE))
    })),
    Requirement("E.2.2 to E.2.31", label!("JIMGA's items"), |run| if_annex_e_claimed(run, || run.data(TagFormat::Jimga))),
];

fn elements(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    run.data(TagFormat::Iso21007)
}

/// Returns the status from a stage that applies only if the tags hold the data elements of clauses 4 to 6.
fn stage_about_elements(run: &RunFacts<'_, '_>, stage: StandardStage) -> ExplainedStatus {
    match elements(run) {
        explained if explained.status == CoverageStatus::NotApplicable => explained,
        _ => run.stage(stage),
    }
}

fn fixed_format(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    run.data(if run.formats.contains(&TagFormat::Jimga) {
        TagFormat::Jimga
    } else {
        TagFormat::OwnLayout
    })
}

fn start_of_the_data(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let found = [elements(run), fixed_format(run), run.reader(&[checks::READ_ADDRESSING])];
    found.into_iter().find(ExplainedStatus::is_covered).unwrap_or_else(|| elements(run))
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
        ExplainedStatus::not_applicable(text!("Annex E is not claimed"))
    }
}

/// Returns the status of a requirement that needs the UII, such as the organization's code. Only a UHF
/// reader gives the UII (rulings F5 and I3).
fn with_the_uii(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    if_annex_e_claimed(run, || {
        run.data(TagFormat::Jimga).if_covered(|explained| {
            let mut results = run.judgement.results.for_check(checks::DATA.id);
            if results.any(|result| result.outcome.value(UII_SIZE).is_some()) {
                explained
            } else {
                ExplainedStatus::not_tested(text!("no UII was read"))
            }
        })
    })
}

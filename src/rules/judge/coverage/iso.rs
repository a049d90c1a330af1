//! The requirements of ISO 21007-2:2015. Annexes D and E bind only those who claim them.

use super::run::Run;
use super::{Basis, Requirement, Status};
use crate::base::outcome::TagFormat;
use crate::base::text::{Text, label, text};
use crate::config::suite::StandardStage;
use crate::config::suite::StandardStage::*;
use crate::rules::checks;
use crate::rules::measurement::UII_SIZE;

#[rustfmt::skip]
pub(super) static REQUIREMENTS: &[Requirement] = &[
    Requirement("4.1, 4.3, 4.5", label!("object identifier"), |run| {
        elements(run).noting(text!("4.3's form for other organizations has no layout, and is not read"))
    }),
    Requirement("4.4, 6.1", label!("identity on the tag"), elements),
    Requirement("5.1, 5.2", label!("form of each element"), elements),
    Requirement("6.2, 6.3", label!("layout of the identity"), elements),
    Requirement("6.2.5, 6.3.4", label!("allocation of numbers"), |run| {
        about_elements(run, Allocation).noting(text!("the identities that were read were compared"))
    }),
    Requirement("6.4, 6.5, 6.6, 6.7, 6.8, 6.9, 6.11", label!("layout of the optional schemes"), elements),
    Requirement("6.4.3", label!("cylinder maker's code"), |run| about_elements(run, MakersCode)),
    Requirement("6.4.4, 6.6.2, 6.6.3, 6.6.4", label!("agreement with the stamp"), |run| about_elements(run, Stamp)),
    Requirement("7.2", label!("fixed format"), fixed_format),
    Requirement("8.1", label!("documented protocol"), |run| run.stage(Protocol)),
    Requirement("8.3, 8.1", label!("air interface"), |run| run.stage(AirInterface)),
    Requirement("9.1", label!("virtual addresses"), |run| run.reader(&[checks::BYTE_ORDER, checks::READ_ADDRESSING])),
    Requirement("9.1", label!("documented host protocol"), |run| match run.reader(&[]) {
        basis if basis.status == Status::NotApplicable => basis,
        _ => Basis::not_tested(text!("only the vendor's documents can show it")),
    }),
    Requirement("9.2", label!("where the data starts"), start_of_the_data),
    Requirement("A", label!("fitness for the service"), |run| run.stage(Service)),
    Requirement("A", label!("no corrupt data after damage"), |run| in_the_service(run, &["safeguard"])),
    Requirement("A", label!("no reading of the next cylinder"), |run| in_the_service(run, &["largest_range", "cylinder_spacing"])),
    Requirement("A", label!("operating rules"), |_| {
        Basis::not_applicable(text!("it concerns the user of the tags"))
    }),
    Requirement("D", label!("Modbus interface"), |run| run.reader(&[])),
    Requirement("E.1", label!("JIMGA's codes"), with_the_uii),
    Requirement("Table E.2", label!("Type C air interface"), |run| if_claimed(run, || {
        run.air_interface(|id| id.type_c().is_some(), text!("the tags answer a Type C reader"))
    })),
    Requirement("Table E.2", label!("UII and memory size"), with_the_uii),
    Requirement("Table E.2", label!("reading and writing range"), |run| if_claimed(run, || {
        run.check(checks::UHF_READ).and(run.check(checks::UHF_WRITE))
    })),
    Requirement("E.2.2 to E.2.31", label!("JIMGA's items"), |run| if_claimed(run, || run.data(TagFormat::Jimga))),
];

fn elements(run: &Run<'_, '_>) -> Basis {
    run.data(TagFormat::Iso21007)
}

fn about_elements(run: &Run<'_, '_>, stage: StandardStage) -> Basis {
    match elements(run) {
        basis if basis.status == Status::NotApplicable => basis,
        _ => run.stage(stage),
    }
}

fn fixed_format(run: &Run<'_, '_>) -> Basis {
    run.data(if run.data.contains(&TagFormat::Jimga) {
        TagFormat::Jimga
    } else {
        TagFormat::OwnLayout
    })
}

fn start_of_the_data(run: &Run<'_, '_>) -> Basis {
    let found = [elements(run), fixed_format(run), run.reader(&[checks::READ_ADDRESSING])];
    found.into_iter().find(Basis::is_established).unwrap_or_else(|| elements(run))
}

/// One part of the declaration on the service, which counts by its own values.
fn in_the_service(run: &Run<'_, '_>, names: &[&str]) -> Basis {
    let stages = run.lot.iter().flat_map(|lot| &lot.stages);
    let declared: Vec<_> = stages.filter_map(|at| at.declared()).collect();
    let quotes: Option<Vec<_>> = names
        .iter()
        .map(|name| declared.iter().find_map(|values| values.quote_if_known(name)))
        .collect();
    match quotes {
        Some(quotes) => Basis::new(Status::Declared, Text::clauses(quotes)),
        None if declared.is_empty() => run.left_out(),
        None => Basis::not_tested(text!("the values for it were not all declared")),
    }
}

fn if_claimed(run: &Run<'_, '_>, basis: impl FnOnce() -> Basis) -> Basis {
    if run.claims_annex_e() {
        basis()
    } else {
        Basis::not_applicable(text!("Annex E is not claimed"))
    }
}

/// The organization's code is in the UII, which only a UHF reader gives (rulings F5 and I3).
fn with_the_uii(run: &Run<'_, '_>) -> Basis {
    if_claimed(run, || {
        run.data(TagFormat::Jimga).then(|basis| {
            let mut results = run.judged.results.of_check(checks::DATA.id);
            match results.any(|result| result.outcome.value(UII_SIZE).is_some()) {
                true => basis,
                false => Basis::not_tested(text!("no UII was read")),
            }
        })
    })
}

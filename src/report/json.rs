//! `result.json`, as `docs/result.schema.json` describes it. Keys are a contract: only add to them.

use serde::Serialize;
use serde_json::{Value, json};

use super::{Edition, View};
use crate::base::check::{CheckResult, Subject};
use crate::base::climate::Quantity;
use crate::base::outcome::{Measurement, Source, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Lang, Text};
use crate::journal;
use crate::journal::Effort;
use crate::rules::agenda::Task;
use crate::rules::declaration::Parameter;
use crate::rules::inspection::{Curve, Inspection, Round, spread};
use crate::rules::results::{Retest, Tally};

const SCHEMA: u32 = 1;

#[derive(Serialize)]
struct Run<'a> {
    #[serde(flatten)]
    head: Value,
    checks: Vec<Check<'a>>,
}

#[derive(Serialize)]
struct Check<'a> {
    id: &'a str,
    clause: &'a str,
    uid: Option<TagId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    position: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reader: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    round: Option<u32>,
    verdict: Verdict,
    message: &'a str,
    measurements: &'a [Measurement],
    source: Source,
    #[serde(skip_serializing_if = "Option::is_none")]
    provider: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    chip: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    frames: Vec<Value>,
    rulings: &'a [String],
}

pub fn render(view: &View<'_>, edition: &Edition) -> String {
    let (record, lang) = (view.record, edition.lang);
    let words = |text: &Text| text.get(lang).to_owned();
    let mut head = json!({
        "schema": SCHEMA,
        "run": record.setup.run,
        "verdict": view.verdict,
        "conformity": view.conformity,
        "caveats": view.caveats.iter().map(words).collect::<Vec<_>>(),
        "coverage": coverage(view, lang),
        "simulated": record.simulated,
        "seed": record.setup.seed,
        "summary": words(&view.conclusion().in_full()),
        "started": record.setup.started,
        "version": record.setup.version,
        "suites": record.setup.suites.iter().map(|suite| &suite.name).collect::<Vec<_>>(),
        "faults": record.setup.faults,
        "report": { "number": edition.number, "replaces": edition.replaces, "issued": edition.issued },
        "digest": view.digest,
        "deviations": view.deviations.iter().map(words).collect::<Vec<_>>(),
        "remaining": remaining(view, lang),
        "notes": record.notes.iter().map(|(_, note)| words(note)).collect::<Vec<_>>(),
        "readers": (0..record.rigs.len()).map(|bench| reader(view, bench)).collect::<Vec<_>>(),
    });
    add_if_any(&mut head["report"], "lab_number", json!(record.particulars.report_number));
    if let Some(inspection) = &view.inspection {
        head["lot"] = lot(view, inspection, lang);
    }
    let checks = view.results().map(|result| check(result, lang)).collect();
    serde_json::to_string_pretty(&Run { head, checks }).unwrap_or_default() + "\n"
}

/// One entry for each clause that a requirement cites, so that a program can look any of them up.
fn coverage(view: &View<'_>, lang: Lang) -> Value {
    let entries = view.coverage.iter().flat_map(|covered| {
        covered.each_clause().map(move |clause| json!({
            "standard": covered.standard.name(), "clause": clause, "subject": covered.subject.get(lang),
            "status": covered.status, "why": covered.why.get(lang),
        }))
    });
    entries.collect()
}

/// The agenda.
pub fn remaining(view: &View<'_>, lang: Lang) -> Value {
    let item = |item: &Task| {
        let mut object = json!({ "item": item.title.get(lang), "needs": item.needs.get(lang) });
        add_if_any(
            &mut object,
            "after",
            json!(view.blocker_of(item).as_ref().map(|title| title.get(lang))),
        );
        add_if_any(&mut object, "not_before", json!(item.not_before));
        object
    };
    view.agenda.items.iter().map(item).collect()
}

/// For a key that is left out while it has nothing to say.
fn add_if_any(object: &mut Value, key: &str, value: Value) {
    if !value.is_null() && value != json!(false) && value != json!([]) {
        object[key] = value;
    }
}

fn check(result: &CheckResult, lang: Lang) -> Check<'_> {
    let outcome = &result.outcome;
    let frames = outcome.frames.iter().map(
        |f| json!({ "sent": f.sent, "expected": f.expected.get(lang), "received": f.received }),
    );
    Check {
        id: &result.id,
        clause: result.clause.as_str(),
        uid: result.tag,
        position: if let Subject::Position(position) = result.subject {
            Some(position)
        } else {
            None
        },
        reader: if let Subject::Bench(index) = result.subject { Some(index + 1) } else { None },
        round: if let Subject::Round(number) = result.subject { Some(number) } else { None },
        verdict: outcome.verdict,
        message: outcome.message.get(lang),
        measurements: &outcome.measurements,
        source: outcome.source,
        provider: outcome.provider.as_deref(),
        chip: outcome.chip.as_deref(),
        warnings: outcome.warnings.iter().map(|warning| warning.get(lang)).collect(),
        frames: frames.collect(),
        rulings: &outcome.rulings,
    }
}

fn reader(view: &View<'_>, bench: usize) -> Value {
    let section = &view.record.rigs[bench].reader;
    let found = view.record.readers.get(&bench).cloned().unwrap_or_default();
    let mut object = json!({
        "driver": section.driver,
        "port": section.port,
        "verdict": view.reader_verdict(bench),
        "firmware": found.firmware,
        "dialect": found.dialect,
        "register_map": found.register_map,
        "echo": found.echo,
    });
    add_if_any(&mut object, "transmission", json!(found.transmission));
    add_if_any(&mut object, "mounting", json!(view.record.rigs[bench].tag.mounting));
    object
}

fn lot(view: &View<'_>, inspection: &Inspection<'_>, lang: Lang) -> Value {
    let (lot, evidence, tallies) = (inspection.lot, inspection.evidence, &view.tallies);
    let class = |tally: &Tally<'_>| {
        let plan = tally.plan.plan;
        json!({
            "class": tally.class.name, "level": tally.class.level, "aql": tally.class.aql,
            "severity": tally.plan.severity, "letter": plan.letter, "n": plan.n, "ac": plan.ac, "re": plan.re,
            "nonconforming": tally.nonconforming, "untested": tally.untested, "verdict": tally.verdict,
        })
    };
    let classes = |further| {
        tallies.iter().filter(|tally| tally.class.further == further).map(class).collect::<Vec<_>>()
    };
    let mut object = json!({
        "size": lot.size,
        "standard": inspection.suite.standard,
        "id": lot.id,
        "supplier": lot.supplier,
        "resubmitted": lot.resubmitted,
        "earlier_draws": lot.earlier_draws,
        "classes": classes(false),
        "requirements": classes(true),
        "positions": view.drawn,
    });
    let withdrawn = evidence.withdrawn.iter().map(|(&position, why)| {
        json!({ "position": position, "uid": evidence.id_at(position), "reason": why.reason, "by": why.by })
    });
    let retest = |retest: &Retest<'_>| {
        let [before, after] = [&retest.before, &retest.after].map(|outcome| {
            outcome.as_ref().map(|outcome| json!({ "verdict": outcome.verdict, "message": outcome.message.get(lang) }))
        });
        json!({
            "position": retest.position, "uid": evidence.id_at(retest.position), "stage": retest.stage.name,
            "reason": retest.why.reason, "by": retest.why.by, "before": before, "after": after,
        })
    };
    add_if_any(&mut object, "unissued", json!(inspection.is_unissued()));
    add_if_any(&mut object, "effort", json!(view.record.effort.as_ref().map(effort)));
    add_if_any(
        &mut object,
        "logs",
        inspection.curves().map(|(round, its)| curve(round, its)).collect(),
    );
    let declared = inspection.stages.iter().filter_map(|at| Some((at.stage, at.declared()?)));
    let declared = declared.flat_map(|(stage, declared)| {
        let value = |(parameter, value): &(&Parameter, &journal::Value)| json!({ "stage": stage.name, "field": parameter.name, "value": value.stored(inspection.record.last_worked) });
        declared.values().iter().map(value).collect::<Vec<_>>()
    });
    add_if_any(&mut object, "declared", declared.collect());
    add_if_any(&mut object, "withdrawn", withdrawn.collect());
    add_if_any(&mut object, "retests", view.retests.iter().map(retest).collect());
    object
}

pub fn effort(effort: &Effort) -> Value {
    json!({
        "placements": effort.placements, "gap_changes": effort.gap_changes, "answers": effort.answers,
        "reader_seconds": effort.reader_seconds.round() as u64,
    })
}

fn curve(round: &Round<'_>, curve: &Curve<'_>) -> Value {
    let mut object = json!({
        "stage": round.stage.name, "round": round.number,
        "file": curve.file.map(|file| &file.name), "sha256": curve.file.map(|file| &file.digest),
        "readings": curve.points.len(), "interval_seconds": curve.interval.as_secs(),
        "dwell_from": curve.dwell.as_ref().map(|dwell| dwell.start()),
        "dwell_to": curve.dwell.as_ref().map(|dwell| dwell.end()),
        "dwell_minutes": curve.dwell_minutes(), "meets": curve.reached.is_some(), "overshot": curve.overshot,
    });
    for &(quantity, _) in &curve.windows {
        let extremes = |points, of: Quantity| {
            spread(points, of).map(|[min, _, max]| json!({ "min": min, "max": max }))
        };
        let in_the_dwell =
            curve.dwell.as_ref().and_then(|_| extremes(curve.points_that_count(), quantity));
        object[quantity.name()] =
            json!({ "whole": extremes(curve.points, quantity), "dwell": in_the_dwell });
    }
    object
}

//! This module writes `result.json`, which `docs/result.schema.json` describes. Users' scripts depend on
//! its keys, so keys may be added but never renamed or removed.

use serde::Serialize;
use serde_json::{Value, json};

use super::{Edition, RunView};
use crate::base::check::{CheckResult, Subject};
use crate::base::climate::Quantity;
use crate::base::outcome::{Measurement, ResultSource, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Lang, Text};
use crate::journal::{self, Effort};
use crate::rules::agenda::{Step, Task};
use crate::rules::declaration::Parameter;
use crate::rules::earlier_draws;
use crate::rules::inspection::{Curve, Inspection, NewSample, Round, min_median_max};
use crate::rules::judge::{Cause, Effect, UsedTags};
use crate::rules::results::{Retest, Suspect, Tally};

const SCHEMA_VERSION: u32 = 1;

#[derive(Serialize)]
struct RunJson<'a> {
    #[serde(flatten)]
    summary: Value,
    checks: Vec<CheckJson<'a>>,
}

#[derive(Serialize)]
struct CheckJson<'a> {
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
    source: ResultSource,
    #[serde(skip_serializing_if = "Option::is_none")]
    provider: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    by: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    chip: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    frames: Vec<Value>,
    rulings: &'a [String],
}

pub fn render(view: &RunView<'_>, edition: &Edition) -> String {
    let (record, lang) = (view.record, edition.lang);
    let translate = |text: &Text| text.get(lang).to_owned();
    let mut conclusion = view.conclusion();
    conclusion.caveats.extend(edition.caveats.iter().cloned());
    let mut summary = json!({
        "schema": SCHEMA_VERSION,
        "run": record.setup.run,
        // The store reads this key of many files, and reads no further than the verdict.
        "chain": view.chain,
        "verdict": view.verdict,
        "conformity": view.conformity,
        "caveats": conclusion.caveats.iter().map(translate).collect::<Vec<_>>(),
        "coverage": coverage(view, lang),
        "simulated": record.simulated,
        "seed": record.setup.seed,
        "summary": translate(&conclusion.with_caveats()),
        "started": record.setup.started,
        "version": record.setup.version,
        "build": record.setup.builds(),
        "suites": record.setup.suites.iter().map(|suite| &suite.name).collect::<Vec<_>>(),
        "faults": record.setup.faults,
        "report": {
            "number": edition.report_number, "replaces": edition.replaces(), "issued": edition.issued_at,
            "in_force": edition.in_force(),
        },
        "authorised": edition.authorisation,
        "judged_by": view.kept.as_ref().map_or(Some(journal::BUILD), |kept| kept.result.judged_by.as_deref()),
        "digest": view.digest,
        "deviations": view.deviations.iter().map(translate).collect::<Vec<_>>(),
        "remaining": remaining(view, lang),
        "notes": record.notes.iter().map(|(_, note)| translate(note)).collect::<Vec<_>>(),
        "readers": (0..record.rigs.len()).map(|bench| reader(view, bench)).collect::<Vec<_>>(),
    });
    insert_unless_empty(
        &mut summary["report"],
        "lab_number",
        json!(record.job_details.report_number),
    );
    if let Some(closed) = &record.closed {
        let not_tested: Vec<_> = view.untested_items().iter().map(translate).collect();
        summary["closed"] =
            json!({ "reason": closed.reason, "by": closed.by, "not_tested": not_tested });
    }
    if let Some(inspection) = &view.inspection {
        summary["rig_checks"] =
            record.rig_checks.iter().map(|result| json!(check(result, lang))).collect();
        summary["lot"] = lot(view, inspection, lang);
    }
    let checks = view.results().map(|result| check(result, lang)).collect();
    serde_json::to_string_pretty(&RunJson { summary, checks }).unwrap_or_default() + "\n"
}

/// Returns one entry for each clause that a requirement cites, so that a program can look up any clause.
fn coverage(view: &RunView<'_>, lang: Lang) -> Value {
    let entries = view.coverage.iter().flat_map(|covered| {
        covered.each_clause().map(move |clause| json!({
            "standard": covered.standard.name(), "clause": clause, "subject": covered.subject.get(lang),
            "status": covered.status, "why": covered.reason.get(lang),
            "tested": covered.counts.tested(), "failed": covered.counts.failed(),
            "failed_outside_sample": covered.counts.failed_outside_sample(),
        }))
    });
    entries.collect()
}

/// Returns the tasks that are still on the agenda.
pub fn remaining(view: &RunView<'_>, lang: Lang) -> Value {
    let task_json = |task: &Task| {
        let mut object = json!({ "item": task.title.get(lang), "needs": task.needs.get(lang) });
        insert_unless_empty(
            &mut object,
            "after",
            json!(view.blocking_stage_title(task).as_ref().map(|title| title.get(lang))),
        );
        insert_unless_empty(&mut object, "not_before", json!(task.not_before));
        if let Step::Pick(tags) | Step::DrawNewSample(NewSample { tags, .. }) = &task.step {
            object["tags"] = json!(tags);
        }
        object
    };
    view.agenda.tasks.iter().map(task_json).collect()
}

/// Adds a key to an object, unless the value is null, false or an empty list.
fn insert_unless_empty(object: &mut Value, key: &str, value: Value) {
    if !value.is_null() && value != json!(false) && value != json!([]) {
        object[key] = value;
    }
}

fn check(result: &CheckResult, lang: Lang) -> CheckJson<'_> {
    let outcome = &result.outcome;
    let frames = outcome.frames.iter().map(
        |frames| json!({ "sent": frames.sent, "expected": frames.expected.get(lang), "received": frames.received }),
    );
    CheckJson {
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
        by: outcome.by.as_deref(),
        chip: outcome.chip.as_deref(),
        warnings: outcome.warnings.iter().map(|warning| warning.get(lang)).collect(),
        frames: frames.collect(),
        rulings: &outcome.rulings,
    }
}

fn reader(view: &RunView<'_>, bench: usize) -> Value {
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
    insert_unless_empty(&mut object, "transmission", json!(found.transmission));
    insert_unless_empty(&mut object, "mounting", json!(view.record.rigs[bench].tag.mounting));
    object
}

fn lot(view: &RunView<'_>, inspection: &Inspection<'_>, lang: Lang) -> Value {
    let (lot, evidence, tallies) = (inspection.lot, inspection.evidence, &view.tallies);
    let suspects = |tally: &Tally<'_>| -> Value {
        let suspect = |suspect: &Suspect| {
            json!({
                "position": suspect.position, "stage": inspection.stages[suspect.stage].stage.name,
                "why": suspect.reason.get(lang), "waived": suspect.is_waived,
            })
        };
        tally.suspects.iter().map(suspect).collect()
    };
    let class = |tally: &Tally<'_>| {
        let plan = tally.plan.plan;
        let mut object = json!({
            "class": tally.class.name, "level": tally.class.level, "aql": tally.class.aql,
            "severity": tally.plan.severity, "letter": plan.letter, "n": plan.n, "ac": plan.ac, "re": plan.re,
            "nonconforming": tally.nonconforming, "suspect": tally.suspect_count(), "untested": tally.untested, "verdict": tally.verdict,
        });
        insert_unless_empty(&mut object, "suspects", suspects(tally));
        let first_sample = tally.first_sample.as_deref().map(|first| {
            json!({ "nonconforming": first.nonconforming, "suspect": first.suspect_count(), "suspects": suspects(first) })
        });
        insert_unless_empty(&mut object, "first_sample", json!(first_sample));
        object
    };
    let classes = |further| {
        tallies.iter().filter(|tally| tally.class.further == further).map(class).collect::<Vec<_>>()
    };
    let used = UsedTags::find(inspection);
    let mut object = json!({
        "size": lot.size,
        "standard": inspection.suite.standard,
        "id": lot.id,
        "supplier": lot.supplier,
        "resubmitted": lot.resubmitted,
        "earlier_draws": earlier_draws::runs(view.record),
        "classes": classes(false),
        "requirements": classes(true),
        "causes": view.causes().iter().map(|found| cause(inspection, found, lang)).collect::<Vec<_>>(),
        "positions": view.drawn,
        "stressed": used.stressed,
        "worn_out": used.worn_out,
        "locked": used.locked,
    });
    let withdrawn = evidence.withdrawn.iter().map(|(&position, withdrawal)| {
        json!({ "position": position, "uid": evidence.id_at(position), "reason": withdrawal.reason, "by": withdrawal.by })
    });
    let retest = |retest: &Retest<'_>| {
        let [before, after] = [&retest.before, &retest.after].map(|outcome| {
            outcome.as_ref().map(|outcome| json!({ "verdict": outcome.verdict, "message": outcome.message.get(lang) }))
        });
        json!({
            "position": retest.position, "uid": evidence.id_at(retest.position), "stage": retest.stage.name,
            "reason": retest.request.reason, "by": retest.request.by, "before": before, "after": after,
        })
    };
    insert_unless_empty(&mut object, "unissued", json!(inspection.is_unissued()));
    insert_unless_empty(&mut object, "effort", json!(view.record.effort.as_ref().map(effort)));
    insert_unless_empty(
        &mut object,
        "logs",
        inspection.curves().map(|(round, recorded)| curve(round, recorded)).collect(),
    );
    let declared = inspection
        .stages
        .iter()
        .filter_map(|stage_record| Some((stage_record.stage, stage_record.declared()?)));
    let declared = declared.flat_map(|(stage, declared)| {
        let value = |(parameter, value): &(&Parameter, &journal::Value)| {
            let value = value.stored(inspection.record.last_worked);
            json!({ "stage": stage.name, "field": parameter.name, "value": value })
        };
        declared.values().iter().map(value).collect::<Vec<_>>()
    });
    insert_unless_empty(&mut object, "declared", declared.collect());
    insert_unless_empty(&mut object, "withdrawn", withdrawn.collect());
    insert_unless_empty(
        &mut object,
        "not_delivered",
        evidence.not_delivered.keys().copied().collect(),
    );
    insert_unless_empty(&mut object, "retests", view.retests.iter().map(retest).collect());
    object
}

fn cause(inspection: &Inspection<'_>, cause: &Cause<'_>, lang: Lang) -> Value {
    let clauses = cause.clause.numbers(inspection.suite.standard.publication());
    json!({
        "clause": clauses.first(), "clauses": clauses, "stage": cause.stage.name, "what": cause.what.get(lang),
        "tags": cause.tags.iter().map(|tag| tag.position).collect::<Vec<_>>(),
        "classes": cause.classes.iter().map(|class| &class.name).collect::<Vec<_>>(),
        "decided": cause.effect == Effect::RejectsTheLot, "effect": cause.effect,
    })
}

/// Returns the amount of work in an inspection: the operator's actions and the reader's time.
pub fn effort(effort: &Effort) -> Value {
    json!({
        "placements": effort.placements, "gap_changes": effort.gap_changes, "answers": effort.answers,
        "reader_seconds": effort.reader_seconds.round() as u64,
    })
}

/// Summarises the climate record of one round.
fn curve(round: &Round<'_>, curve: &Curve<'_>) -> Value {
    let mut object = json!({
        "stage": round.stage.name, "round": round.number,
        "file": curve.file.map(|file| &file.name), "sha256": curve.file.map(|file| &file.digest),
        "readings": curve.points.len(), "interval_seconds": curve.interval.as_secs(),
        "dwell_from": curve.dwell.as_ref().map(|dwell| dwell.start()),
        "dwell_to": curve.dwell.as_ref().map(|dwell| dwell.end()),
        "dwell_minutes": curve.dwell_minutes(), "meets": curve.dwell_completed_at.is_some(), "overshot": curve.overshot,
    });
    for &(quantity, _) in &curve.windows {
        let extremes = |points, quantity: Quantity| {
            min_median_max(points, quantity).map(|[min, _, max]| json!({ "min": min, "max": max }))
        };
        let in_the_dwell =
            curve.dwell.as_ref().and_then(|_| extremes(curve.points_that_count(), quantity));
        object[quantity.name()] =
            json!({ "whole": extremes(curve.points, quantity), "dwell": in_the_dwell });
    }
    object
}

//! `result.json`, as `docs/result.schema.json` describes it. Keys are a contract: only add to them.

use serde::Serialize;
use serde_json::{Value, json};

use super::{Edition, View};
use crate::base::outcome::{CheckResult, Measurement, Source, Subject, Verdict};
use crate::base::text::{Lang, Text};
use crate::base::uid::Uid;
use crate::engine::lot::verdict::Tally;
use crate::journal::Lot;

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
    uid: Option<Uid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    position: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reader: Option<usize>,
    verdict: Verdict,
    message: &'a str,
    measurements: &'a [Measurement],
    source: Source,
    #[serde(skip_serializing_if = "Option::is_none")]
    provider: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    frames: Vec<Value>,
    rulings: &'a [String],
}

pub fn render(view: &View<'_>, edition: &Edition) -> String {
    let (record, lang) = (view.record, edition.lang);
    let words = |text: &Text| text.get(lang).to_owned();
    let remaining = view
        .remaining
        .iter()
        .map(|(item, needs)| json!({ "item": words(item), "needs": words(needs) }));
    let mut head = json!({
        "schema": SCHEMA,
        "run": record.setup.run,
        "verdict": view.verdict,
        "simulated": record.simulated,
        "seed": record.setup.seed,
        "summary": words(&view.conclusion().sentence),
        "started": record.setup.started,
        "version": record.setup.version,
        "suites": record.setup.suites.iter().map(|suite| &suite.name).collect::<Vec<_>>(),
        "faults": record.setup.faults,
        "report": { "number": edition.number, "replaces": edition.replaces, "issued": edition.issued },
        "digest": view.digest,
        "deviations": view.deviations.iter().map(words).collect::<Vec<_>>(),
        "remaining": remaining.collect::<Value>(),
        "notes": record.notes.iter().map(|(_, note)| words(note)).collect::<Vec<_>>(),
        "readers": (0..record.rigs.len()).map(|bench| reader(view, bench)).collect::<Vec<_>>(),
    });
    if let Some(inspection) = view.inspection {
        head["lot"] = lot(inspection.lot, &view.tallies);
    }
    let checks = view.results().map(|result| check(result, lang)).collect();
    serde_json::to_string_pretty(&Run { head, checks }).unwrap_or_default() + "\n"
}

fn check(result: &CheckResult, lang: Lang) -> Check<'_> {
    let outcome = &result.outcome;
    let frames = outcome.frames.iter().map(
        |f| json!({ "sent": f.sent, "expected": f.expected.get(lang), "received": f.received }),
    );
    Check {
        id: &result.id,
        clause: &result.clause,
        uid: result.uid,
        position: if let Subject::Position(position) = result.subject {
            Some(position)
        } else {
            None
        },
        reader: if let Subject::Bench(index) = result.subject { Some(index + 1) } else { None },
        verdict: outcome.verdict,
        message: outcome.message.get(lang),
        measurements: &outcome.measurements,
        source: outcome.source,
        provider: outcome.provider.as_deref(),
        warnings: outcome.warnings.iter().map(|warning| warning.get(lang)).collect(),
        frames: frames.collect(),
        rulings: &outcome.rulings,
    }
}

fn reader(view: &View<'_>, bench: usize) -> Value {
    let section = &view.record.rigs[bench].reader;
    let found = view.record.readers.get(&bench).cloned().unwrap_or_default();
    json!({
        "driver": section.driver,
        "port": section.port,
        "verdict": view.reader_verdict(bench),
        "firmware": found.firmware,
        "dialect": found.dialect,
        "register_map": found.register_map,
        "echo": found.echo,
    })
}

fn lot(lot: &Lot, tallies: &[Tally<'_>]) -> Value {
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
    json!({
        "size": lot.size,
        "id": lot.id,
        "supplier": lot.supplier,
        "resubmitted": lot.resubmitted,
        "earlier_draws": lot.earlier_draws,
        "classes": classes(false),
        "requirements": classes(true),
        "positions": lot.draw.iter().map(|drawn| drawn.position).collect::<Vec<_>>(),
    })
}

//! This module judges a signed folder's record again, and compares that with what its reports say.

use std::sync::{Once, mpsc};
use std::time::Duration;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use super::{Problem, ProblemKind, RECORD_FILE, Verification, record};
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, text};
use crate::journal::{Authorisation, BUILD, Conformity, Issue};
use crate::report::issue::Files;
use crate::report::{Edition, RunView, describe_result, json};

/// The largest real lot is judged in a few seconds.
const TIME_LIMIT: Duration = Duration::from_secs(60);
const JUDGING_THREAD: &str = "judge-received-record";

/// What a folder's `result.json` says.
#[derive(Debug, Clone, Deserialize)]
pub struct Claims {
    pub run: String,
    pub digest: String,
    pub verdict: Verdict,
    pub conformity: Conformity,
    pub simulated: bool,
    pub authorised: Authorisation,
    pub report: ClaimedReport,
    pub lot: Option<ClaimedLot>,
    /// The fingerprint of the program whose rules gave the verdict. It is `None` for an early release.
    pub judged_by: Option<String>,
}

#[derive(Debug, Clone, Deserialize)]
pub struct ClaimedReport {
    pub number: String,
    pub issued: Timestamp,
}

#[derive(Debug, Clone, Deserialize)]
pub struct ClaimedLot {
    pub id: Option<String>,
}

impl Claims {
    /// Says what the report concludes, and who signed it.
    pub fn describe(&self) -> Vec<Text> {
        let lot = self.lot.as_ref().and_then(|lot| lot.id.as_ref());
        let subject = [Text::verbatim(&self.report.number)]
            .into_iter()
            .chain(lot.map(|lot| text!("lot {lot}", lot)));
        let verdict = describe_result(self.verdict, self.conformity, self.lot.is_some());
        let mut lines =
            vec![text!("Report {subject}: {verdict}.", subject = Text::list(subject), verdict)];
        if self.simulated {
            lines.push(text!("These results come from a simulator. They say nothing about any real tag or reader.").prefixed(text!("SIMULATED")));
        }
        lines.push(text!(
            "Signed in the name of {by} with the key {key}, at {time} UTC by the signer's own clock.",
            by = &self.authorised.by,
            key = self.authorised.key.as_deref().unwrap_or_default(),
            time = self.report.issued.strftime("%Y-%m-%d %H:%M").to_string()
        ));
        lines
    }
}

/// Adds to `found` the folder's claims, and whether they follow from its record. `files` are the intact ones.
pub fn check(mut files: Files, found: &mut Verification) {
    let Some(result) = files.get(Issue::RESULT_FILE) else { return };
    let parsed = serde_json::from_slice::<Value>(result)
        .and_then(|result| Ok((Claims::deserialize(&result)?, result)));
    let (claims, result) = match parsed {
        Ok(parsed) => parsed,
        Err(cause) => {
            let cause = Text::from_library(cause).prefixed(Issue::RESULT_FILE);
            return found.problems.push(ProblemKind::BadContent.because(cause));
        }
    };
    if claims.authorised.key != found.key.as_ref().map(|key| key.id()) {
        found.problems.push(
            ProblemKind::WrongKey
                .because(text!("the report names another key than the one that signed it")),
        );
    }
    found.problems.extend(check_pages(&files, &claims));
    if let Some(record) = files.remove(RECORD_FILE) {
        let difference =
            judge_within_limits(record).map(|judged| compare(&claims, &result, &judged));
        found.verdict_follows = difference.as_ref().ok().map(Option::is_none);
        found.problems.extend(difference.unwrap_or_else(|cause| {
            // A later release may store what this one cannot read.
            let kind = if is_by_these_rules(&claims) {
                ProblemKind::BadContent
            } else {
                ProblemKind::OtherRules
            };
            Some(kind.because(cause.prefixed(RECORD_FILE)))
        }));
    }
    found.claims = Some(claims);
}

fn is_by_these_rules(claims: &Claims) -> bool {
    claims.judged_by.as_deref() == Some(BUILD)
}

/// Finds the reports whose conclusion is not that of `result.json`.
fn check_pages(files: &Files, claims: &Claims) -> Vec<Problem> {
    let verdict = serde_json::to_value(claims.verdict).unwrap_or_default();
    let conclusion =
        format!("<section class=\"conclusion {}\">", verdict.as_str().unwrap_or_default());
    let disagrees = |(name, content): &(&String, &Vec<u8>)| {
        let page = String::from_utf8_lossy(content);
        let is_marked = page.contains("<div class=\"watermark\"");
        name.ends_with(".html") && !(page.contains(&conclusion) && is_marked == claims.simulated)
    };
    let describe = |(name, _)| {
        ProblemKind::BadContent
            .because(text!("{name} does not state the result of result.json", name))
    };
    files.iter().filter(disagrees).map(describe).collect()
}

/// Returns the `result.json` that the record gives by today's rules.
///
/// The rules assume a record that tagproof wrote. Another may make them panic or take very long, so they run
/// on a thread of their own.
fn judge_within_limits(record: Vec<u8>) -> Result<Value, Text> {
    static SILENCED: Once = Once::new();
    SILENCED.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if std::thread::current().name() != Some(JUDGING_THREAD) {
                usual(panic);
            }
        }));
    });
    let (sender, receiver) = mpsc::channel();
    let thread = std::thread::Builder::new().name(JUDGING_THREAD.to_owned());
    thread.spawn(move || drop(sender.send(judge(&record)))).map_err(Text::from_phrase)?;
    receiver
        .recv_timeout(TIME_LIMIT)
        .unwrap_or_else(|_| Err(text!("it is not a record that tagproof can have written")))
}

fn judge(record: &[u8]) -> Result<Value, Text> {
    let mut run = record::read(record)?;
    // The record holds the results that were issued. They are claims, and not evidence.
    run.record.forget_issued_result();
    let view = RunView::from_stored(&run);
    serde_json::from_str(&json::render(&view, &Edition::plan(&view, Lang::En, None)))
        .map_err(Text::from_library)
}

/// Describes how the claimed result differs from the judged one, if it does. The wording and the details of
/// another release may differ, so only its conclusion is compared.
fn compare(claims: &Claims, claimed: &Value, judged: &Value) -> Option<Problem> {
    let differs = |place: &&&str| claimed.pointer(place) != judged.pointer(place);
    if let Some(place) = ["/run", "/simulated", "/lot/id", "/lot/size"].iter().find(differs) {
        return Some(
            ProblemKind::BadContent
                .because(text!("result.json and the record differ in {place}", place)),
        );
    }
    let [said, found] = [claimed, judged]
        .map(|result| format!("{}, {}", result["verdict"], result["conformity"]).replace('"', ""));
    if said != found {
        return Some(if is_by_these_rules(claims) {
            ProblemKind::OtherVerdict.because(text!(
                "the report says “{said}”, but its record gives “{found}” by the same rules, so tagproof did not write this report from this record",
                said,
                found
            ))
        } else {
            ProblemKind::OtherRules.because(text!(
                "the report says “{said}” by the rules of another release of tagproof, and this release gives “{found}”. The rules may have changed since; to confirm the verdict, use the release that the report names",
                said,
                found
            ))
        });
    }
    let details = |result: &Value| -> Vec<Value> {
        let of_each = |list: &str, keys: &[&str]| -> Value {
            let items = result.pointer(list).and_then(Value::as_array).into_iter().flatten();
            items.map(|item| keys.iter().map(|&key| item[key].clone()).collect::<Value>()).collect()
        };
        let of_class = ["class", "n", "ac", "nonconforming", "suspect", "verdict"];
        vec![
            of_each("/checks", &["id", "position", "verdict", "measurements"]),
            of_each("/lot/classes", &of_class),
            of_each("/lot/requirements", &of_class),
            of_each("/lot/causes", &["clause", "tags", "effect"]),
            result["deviations"].as_array().map(Vec::len).into(),
        ]
    };
    (is_by_these_rules(claims) && details(claimed) != details(judged)).then(|| {
        ProblemKind::OtherVerdict.because(text!(
            "the counts or the values in result.json are not those that its record gives"
        ))
    })
}

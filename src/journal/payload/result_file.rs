//! This module reads the result of an issue from its `result.json`. Format versions 1 and 2 did not store the
//! result in the journal, but they did store that file's hash.

use std::path::Path;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::journal::{Conformity, Issue, IssuedClass, IssuedResult, Record};

#[derive(Deserialize)]
struct ResultFile {
    verdict: Verdict,
    conformity: Option<Conformity>,
    /// These are in the language of the issue only.
    deviations: Vec<String>,
    remaining: Vec<IgnoredAny>,
    #[serde(default)]
    lot: LotInFile,
}

#[derive(Default, Deserialize)]
struct LotInFile {
    classes: Vec<IssuedClass>,
    requirements: Vec<IssuedClass>,
}

/// Gives the record the result of its latest issue, if only the run's `folder` has that. A file that is
/// missing or has been changed is not used.
pub fn recover_result(record: &mut Record, folder: &Path) {
    let lacks_its_result =
        |issue: &&Issue| issue.details.as_ref().is_none_or(|details| details.result.is_none());
    let issue = record.issues.last().filter(|_| record.earlier_result.is_current());
    if let Some(result) = issue.filter(lacks_its_result).and_then(|issue| read(issue, folder)) {
        record.earlier_result.standing = Some(result);
    }
}

/// Returns the result in the issue's file, unless the issue was interim.
fn read(issue: &Issue, folder: &Path) -> Option<IssuedResult> {
    let content = issue.read_if_intact(folder, Issue::RESULT_FILE)?;
    let ResultFile { verdict, conformity, deviations, remaining, lot } =
        serde_json::from_slice(&content).ok()?;
    remaining.is_empty().then(|| IssuedResult {
        judged_by: None,
        verdict,
        conformity,
        deviations: Some(deviations.iter().map(Text::verbatim).collect()),
        classes: Some([lot.classes, lot.requirements].concat()),
    })
}

//! From a record to its verdicts. No verdict is stored as evidence, so none can go stale.

mod caveats;
mod conformity;
mod coverage;
mod deviations;
mod items;
mod rulings;
mod version_1;

pub use self::conformity::Conformity;
pub use self::coverage::{Covered, Status};
pub use self::items::StageProgress;
pub use self::rulings::rulings_cited_by;
use super::agenda::{self, Agenda};
use super::inspection::Inspection;
use super::results::{LotResults, Retest, Tally, find_retests};
use crate::base::check::CheckResult;
use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::journal::{Record, Results};

pub struct Judgement<'a> {
    /// Of the lot, or of a plain run's checks.
    pub verdict: Verdict,
    pub conformity: Conformity,
    pub results: Results,
    pub agenda: Agenda,
    /// Where what was done differs from the standard.
    pub deviations: Vec<Text>,
    /// What a reader must know along with the verdict.
    pub caveats: Vec<Text>,
    /// Every clause of the run's standards, and how far it was shown.
    pub coverage: Vec<Covered>,
    /// The rest is empty for a plain run.
    pub inspection: Option<Inspection<'a>>,
    /// The positions of the tags that were called on, in the order drawn.
    pub drawn: Vec<u32>,
    pub tallies: Vec<Tally<'a>>,
    pub retests: Vec<Retest<'a>>,
}

pub fn judge(record: &Record) -> Judgement<'_> {
    let (mut judged, is_disputed) = match Inspection::from_record(record) {
        Some(inspection) => version_1::reconcile(judge_lot(inspection)),
        None => (judge_plain_run(record), false),
    };
    for deviation in judged.results.iter().flat_map(|result| &result.outcome.deviations) {
        if !judged.deviations.contains(deviation) {
            judged.deviations.push(deviation.clone());
        }
    }
    judged.deviations.extend(deviations::of_the_mounting(record, &judged.results));
    judged.coverage = coverage::list_coverage(record, &judged);
    if !is_disputed {
        judged.conformity = conformity::judge_conformity(record, &judged);
        judged.caveats.extend(judged.conformity.caveat(judged.verdict));
    }
    if judged.verdict.is_settled() {
        let limits = caveats::list_caveats(record, &judged);
        judged.caveats.extend(limits);
    }
    judged
}

fn judge_plain_run(record: &Record) -> Judgement<'_> {
    let agenda = agenda::of_plain_run(record);
    Judgement {
        verdict: overall(record.checks.iter().map(CheckResult::verdict), &agenda),
        conformity: Conformity::NotStated,
        results: record.checks.clone(),
        agenda,
        deviations: record.setup.deviations.clone(),
        caveats: Vec::new(),
        coverage: Vec::new(),
        inspection: None,
        drawn: Vec::new(),
        tallies: Vec::new(),
        retests: Vec::new(),
    }
}

fn judge_lot(inspection: Inspection<'_>) -> Judgement<'_> {
    let LotResults { results, tallies, deciding } = LotResults::from_inspection(&inspection);
    let (agenda, retests) = (agenda::of_lot(&inspection), find_retests(&inspection));
    Judgement {
        verdict: overall(deciding, &agenda),
        conformity: Conformity::NotStated,
        deviations: deviations::list_deviations(&inspection, &results, &retests),
        caveats: Vec::new(),
        coverage: Vec::new(),
        drawn: inspection.tags.iter().map(|tag| tag.position).collect(),
        inspection: Some(inspection),
        results,
        agenda,
        tallies,
        retests,
    }
}

/// Nothing passes while work is left.
fn overall(verdicts: impl IntoIterator<Item = Verdict>, agenda: &Agenda) -> Verdict {
    Verdict::overall(
        verdicts.into_iter().chain((!agenda.is_empty()).then_some(Verdict::Inconclusive)),
    )
}

//! This module works out a run's verdicts from its record. They are worked out again each time, so they are
//! never out of date.

mod caveats;
mod conformity;
mod corrections;
mod coverage;
mod deviations;
mod rulings;
mod stages;
mod version_1;

pub use self::conformity::Conformity;
pub use self::corrections::overturned_by;
pub use self::coverage::{ClauseCoverage, CoverageStatus};
use self::deviations::Deviations;
pub use self::rulings::rulings_cited_by;
pub use self::stages::StageProgress;
use super::agenda::{self, Agenda};
use super::inspection::Inspection;
use super::results::{LotResults, Retest, Tally, find_retests};
use crate::base::check::CheckResult;
use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::journal::{CheckResults, Record};
use crate::rules::earlier_draws;

/// Everything that the rules conclude from a record.
pub struct Judgement<'a> {
    /// The verdict on the lot, or the overall verdict of a plain run's checks.
    pub verdict: Verdict,
    pub conformity: Conformity,
    pub results: CheckResults,
    pub agenda: Agenda,
    /// The ways in which the work differed from the standard.
    pub deviations: Vec<Text>,
    /// The limits of the verdict, which are shown beside it.
    pub caveats: Vec<Text>,
    /// Every requirement of the run's standards, and how it was covered.
    pub coverage: Vec<ClauseCoverage>,
    /// The inspection of the lot. This field and the fields below it are empty for a plain run.
    pub inspection: Option<Inspection<'a>>,
    /// The positions of the tags that were used, in the order of the draw.
    pub drawn: Vec<u32>,
    pub tallies: Vec<Tally<'a>>,
    pub retests: Vec<Retest<'a>>,
}

/// Judges a run, whether it is finished or not.
pub fn judge(record: &Record) -> Judgement<'_> {
    let (mut judgement, is_disputed) = match Inspection::from_record(record) {
        Some(inspection) => version_1::reconcile(judge_lot(inspection)),
        None => (judge_plain_run(record), false),
    };
    let Deviations { blocking, harmless } = Deviations::find(record, &judgement);
    judgement.coverage = coverage::list_coverage(record, &judgement);
    if !is_disputed {
        judgement.conformity = conformity::judge_conformity(record, &judgement, &blocking);
        judgement.caveats.extend(conformity::caveat(&judgement, &blocking));
    }
    judgement.deviations = [blocking, harmless].concat();
    judgement.caveats.extend(caveats::count_tags(&judgement));
    judgement.caveats.extend(earlier_draws::describe(record));
    judgement.caveats.extend(caveats::closing(record, &judgement));
    if judgement.verdict.is_settled() {
        let more_caveats = caveats::list_caveats(record, &judgement);
        judgement.caveats.extend(more_caveats);
    }
    judgement
}

fn judge_plain_run(record: &Record) -> Judgement<'_> {
    let agenda = agenda::for_plain_run(record);
    Judgement {
        verdict: overall(record.checks.iter().map(CheckResult::verdict), &agenda),
        conformity: Conformity::NotStated,
        results: record.checks.clone(),
        agenda,
        deviations: Vec::new(),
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
    let (agenda, retests) = (agenda::for_lot(&inspection), find_retests(&inspection));
    Judgement {
        verdict: overall(deciding, &agenda),
        conformity: Conformity::NotStated,
        deviations: Vec::new(),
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

/// Combines the verdicts. A run cannot pass while its agenda has work left, or if it was closed with work left.
fn overall(verdicts: impl IntoIterator<Item = Verdict>, agenda: &Agenda) -> Verdict {
    let unfinished = if agenda.is_empty() && agenda.dropped.is_empty() {
        None
    } else {
        Some(Verdict::Inconclusive)
    };
    Verdict::overall(verdicts.into_iter().chain(unfinished))
}

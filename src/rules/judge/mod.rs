//! This module works out a run's verdicts from its record. They are worked out again each time, so they are
//! never out of date. Only a run that an earlier release finished keeps the result that was issued.

mod causes;
mod caveats;
mod conformity;
mod corrections;
mod coverage;
mod deviations;
mod equipment_caveats;
mod kept;
mod rulings;
mod stages;
mod tag_notes;
mod used_tags;

pub use self::causes::{Cause, Effect};
pub use self::corrections::overturned_by;
pub use self::coverage::{ClauseCoverage, CoverageStatus};
use self::deviations::Deviations;
pub use self::kept::KeptResult;
pub use self::rulings::rulings_cited_by;
pub use self::stages::StageProgress;
pub use self::used_tags::UsedTags;
use super::agenda::{self, Agenda};
use super::inspection::Inspection;
use super::results::{LotResults, Retest, Tally, find_retests, kept_result};
use crate::base::check::CheckResult;
use crate::base::outcome::Verdict;
use crate::base::text::Text;
pub use crate::journal::Conformity;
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
    /// Those of the caveats that say how many of a lot's tags failed, and which are in doubt.
    pub tag_notes: Vec<Text>,
    /// The limits of the verdict, which are shown beside it.
    pub caveats: Vec<Text>,
    /// Every requirement of the run's standards, and how it was covered.
    pub coverage: Vec<ClauseCoverage>,
    /// The result of an earlier release, if the run keeps one. The verdict, the conformity, the deviations
    /// and the counts of the classes are then those that were issued.
    pub kept: Option<KeptResult>,
    /// The inspection of the lot. This field and the fields below it are empty for a plain run.
    pub inspection: Option<Inspection<'a>>,
    /// The positions of the tags that were used, in the order of the draw.
    pub drawn: Vec<u32>,
    pub tallies: Vec<Tally<'a>>,
    pub retests: Vec<Retest<'a>>,
}

impl Judgement<'_> {
    /// Whether a waiver would help now: the lot is still open, and only a waiver or a new sample can decide
    /// one of its classes.
    pub fn has_suspects_to_waive(&self) -> bool {
        let Some(inspection) = &self.inspection else { return false };
        !self.verdict.is_settled()
            && inspection.record.closed.is_none()
            && self.tallies.iter().any(|tally| agenda::awaits_a_decision(inspection, tally))
    }
}

/// Judges a run, whether it is finished or not.
pub fn judge(record: &Record) -> Judgement<'_> {
    let (mut judgement, deviations) = by_todays_rules(record);
    if let Some(result) = kept_result(record, judgement.inspection.as_ref()) {
        judgement.keep(record, result, &deviations.preventing_a_statement());
        judgement.coverage = coverage::list_coverage(record, &judgement);
    }
    judgement.caveats = kept::caveats(record, &judgement);
    // These caveats give today's reasons and counts, which do not explain a result that differs.
    let todays_rules_agree = judgement.todays_differences().is_empty();
    if todays_rules_agree || judgement.conformity == Conformity::DoesNotConform {
        judgement.caveats.extend(conformity::caveats(&judgement, &deviations));
    }
    if todays_rules_agree {
        judgement.tag_notes = tag_notes::list_tag_notes(&judgement, &deviations);
        judgement.caveats.extend(judgement.tag_notes.clone());
    }
    judgement.caveats.extend(earlier_draws::describe(record));
    judgement.caveats.extend(super::stability::drift_caveats(record));
    judgement.caveats.extend(caveats::closing(record, &judgement));
    if judgement.verdict.is_settled() {
        let more_caveats = caveats::list_caveats(record, &judgement);
        judgement.caveats.extend(more_caveats);
    }
    judgement
}

/// Returns the judgement without its caveats, and its deviations.
fn by_todays_rules(record: &Record) -> (Judgement<'_>, Deviations) {
    let mut judgement =
        Inspection::from_record(record).map_or_else(|| judge_plain_run(record), judge_lot);
    let deviations = Deviations::find(record, &judgement);
    judgement.coverage = coverage::list_coverage(record, &judgement);
    judgement.conformity =
        conformity::judge_conformity(record, &judgement, &deviations.preventing_a_statement());
    judgement.deviations = deviations.all();
    (judgement, deviations)
}

fn judge_plain_run(record: &Record) -> Judgement<'_> {
    let agenda = agenda::for_plain_run(record);
    Judgement {
        verdict: overall(record.checks.iter().map(CheckResult::verdict), &agenda),
        conformity: Conformity::NotStated,
        results: record.checks.clone(),
        agenda,
        deviations: Vec::new(),
        tag_notes: Vec::new(),
        caveats: Vec::new(),
        coverage: Vec::new(),
        kept: None,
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
        tag_notes: Vec::new(),
        caveats: Vec::new(),
        coverage: Vec::new(),
        kept: None,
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

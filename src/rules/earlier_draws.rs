//! This module decides what other draws from the same lot mean for this one (ruling D27). Without it, a lot
//! could be drawn again until it passes.

use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::{Stage, Suite};
use crate::journal::{DrawnTag, EarlierDraw, Lot, Record};
use crate::sampling::Severity;

/// The earlier draws of a lot: each run's name, with the latest that is known about it.
pub struct EarlierDraws<'a>(Vec<(&'a str, Option<&'a EarlierDraw>)>);

impl<'a> EarlierDraws<'a> {
    /// Collects the runs that the lot names, and those in `found`. A later item replaces an earlier one for
    /// the same run.
    pub fn new(lot: &'a Lot, found: impl IntoIterator<Item = &'a EarlierDraw>) -> Self {
        let mut draws: Vec<_> = lot.earlier_draws.iter().map(|run| (run.as_str(), None)).collect();
        for draw in found {
            match draws.iter_mut().find(|(run, _)| *run == draw.run) {
                Some((_, known)) => *known = Some(draw),
                None => draws.push((&draw.run, Some(draw))),
            }
        }
        Self(draws)
    }

    pub fn from_record(record: &'a Record) -> Self {
        let found = record.evidence.earlier_draws.iter().map(|draw| &draw.content);
        record.setup.lot.as_ref().map_or(Self(Vec::new()), |lot| Self::new(lot, found))
    }

    /// Whether exactly this is already known about the draw.
    pub fn has(&self, draw: &EarlierDraw) -> bool {
        self.0.iter().any(|(_, known)| *known == Some(draw))
    }

    /// Returns the runs that meet the condition. A run with no known verdict always does, because missing
    /// evidence never helps a lot.
    fn runs_where(&self, condition: impl Fn(&EarlierDraw) -> bool) -> Vec<&'a str> {
        let meets_it = |draw: &EarlierDraw| draw.is_unknown || condition(draw);
        self.0.iter().filter(|(_, draw)| draw.is_none_or(meets_it)).map(|(run, _)| *run).collect()
    }

    /// Returns the runs that picked tags, and neither rejected the lot nor accepted it without a waiver.
    fn undecided(&self) -> Vec<&'a str> {
        self.runs_where(|draw| match draw.verdict {
            Verdict::Fail => false,
            Verdict::Pass => draw.has_waiver,
            Verdict::Inconclusive | Verdict::Skipped => draw.has_picked_tags,
        })
    }

    /// Whether this draw is itself the one new sample that ruling D24 allows.
    fn use_up_the_new_sample(&self) -> bool {
        !self.undecided().is_empty()
    }

    /// Returns why the lot can conform only as a resubmitted lot, if that is so.
    fn reason_to_resubmit(&self, lot: &Lot) -> Option<Text> {
        let unknown = self.runs_where(|_| false);
        let mut rejected = self.runs_where(|draw| draw.verdict == Verdict::Fail);
        rejected.retain(|run| !unknown.contains(run));
        let undecided = self.undecided();
        let with_new_sample = self.runs_where(|draw| draw.has_new_sample);
        let has_had_two_samples =
            undecided.len() > 1 || undecided.iter().any(|run| with_new_sample.contains(run));
        let list = |runs: Vec<&str>| Text::list(runs.into_iter().map(Text::verbatim));
        if !rejected.is_empty() {
            Some(text!("the lot was rejected in {runs}", runs = list(rejected)))
        } else if !unknown.is_empty() {
            Some(text!("the lot may have been rejected in {runs}", runs = list(unknown)))
        } else if has_had_two_samples {
            Some(text!("the lot has had its two samples in {runs}", runs = list(undecided)))
        } else {
            lot.resubmitted.then(|| text!("the lot was stated to be resubmitted"))
        }
    }

    /// Returns why these draws allow no statement that the lot conforms, if they do not.
    fn reason_for_no_statement(&self, lot: &Lot, suite: &Suite) -> Option<Text> {
        let cause = self.reason_to_resubmit(lot)?;
        let is_tightened = suite.classes.iter().filter(|class| !class.further).all(|class| {
            lot.class(&class.name).is_some_and(|plan| plan.severity == Severity::Tightened)
        });
        let mut missing = Vec::new();
        if !lot.resubmitted {
            missing.push(text!("the statement that it is resubmitted (--resubmitted)"));
        }
        if !is_tightened {
            missing.push(text!("tightened inspection (--severity tightened)"));
        }
        if lot.rework.is_none() {
            missing.push(text!("an account of how the supplier sorted or reworked it (--reason)"));
        }
        (!missing.is_empty()).then(|| {
            text!("{cause}, and this draw lacks {missing}", cause, missing = Text::list(missing))
        })
    }

    /// Tells the operator about these draws, and what they mean for this one.
    pub fn warnings(&self, lot: &Lot, suite: &Suite) -> Vec<Text> {
        let mut warnings = self.describe();
        if let Some(why) = self.reason_for_no_statement(lot, suite) {
            warnings.push(text!("The report will not say that the lot conforms: {why}.", why));
        } else if self.use_up_the_new_sample() {
            warnings.push(text!(
                "This draw is the lot's one new sample, so an undecided class will not get another. To continue an unfinished run instead, use `tagproof resume`."
            ));
        }
        warnings
    }

    /// Returns one sentence for each draw, with its verdict.
    fn describe(&self) -> Vec<Text> {
        let describe_draw = |&(run, draw): &(&str, Option<&EarlierDraw>)| {
            let result = match draw.filter(|draw| !draw.is_unknown).map(|draw| (draw.verdict, draw))
            {
                None => text!("its verdict is not known"),
                Some((Verdict::Fail, _)) => text!("it was rejected"),
                Some((Verdict::Pass, draw)) if draw.has_waiver => {
                    text!("it was accepted with a waiver")
                }
                Some((Verdict::Pass, _)) => text!("it was accepted"),
                Some((_, draw)) if draw.has_picked_tags => text!("it was not decided"),
                Some(_) => text!("no tag was read"),
            };
            text!("This lot was drawn before, in run {run}: {result}.", run, result)
        };
        self.0.iter().map(describe_draw).collect()
    }
}

/// Sums up another run of the same lot, whose verdict is `verdict`.
pub fn summarise(other: &Record, verdict: Verdict) -> EarlierDraw {
    let evidence = &other.evidence;
    let stages = other.setup.suites.iter().flat_map(|suite| &suite.stages);
    let has_results = stages.map(|stage| evidence.stage(&stage.name)).any(|stage| {
        let has_tag_entries = stage.entries.keys().any(Option::is_some);
        has_tag_entries || !stage.readings.is_empty() || !stage.not_passed.is_empty()
    });
    EarlierDraw {
        run: other.setup.run.clone(),
        verdict,
        // Picked tags show their colour and their finish, even if nothing is entered.
        has_picked_tags: has_results
            || !evidence.enrolments.is_empty()
            || !evidence.picked.is_empty(),
        has_waiver: !evidence.waivers.is_empty(),
        has_new_sample: !evidence.new_samples.is_empty() || has_seen_its_new_sample(other),
        is_unknown: false,
    }
}

/// Whether a run was in doubt about time or range after it had read the tags of a new sample. A mean takes in
/// those tags if it is larger than the class's sample. The operator could then tell how they would do, so
/// turning them down for another draw would give the lot a third chance.
fn has_seen_its_new_sample(other: &Record) -> bool {
    let (Some(lot), Some(suite)) = (&other.setup.lot, other.setup.suites.first()) else {
        return false;
    };
    let evidence = &other.evidence;
    let was_read = |tag: &DrawnTag| evidence.enrolment(tag.position).is_some();
    let is_in_doubt = |stage: &Stage, tag: &DrawnTag| {
        let readings = evidence.stage(&stage.name).readings_of(tag.position);
        let has = |verdict| readings.iter().any(|reading| reading.outcome.verdict == verdict);
        let is_withdrawn = evidence.withdrawn.contains_key(&tag.position);
        has(Verdict::Fail) || (is_withdrawn && was_read(tag) && !has(Verdict::Pass))
    };
    suite.stages.iter().any(|stage| {
        let size =
            stage.class.as_deref().and_then(|name| lot.class(name)).map(|class| class.plan.n);
        size.zip(suite.mean_sample_size(stage)).is_some_and(|(size, mean_size)| {
            let (size, mean) = (size as usize, evidence.drawn.iter().take(mean_size as usize));
            mean.clone().take(size).any(|tag| is_in_doubt(stage, tag))
                && mean.skip(size).any(was_read)
        })
    })
}

/// Returns the names of the earlier draws, including those that were found after the start.
pub fn runs(record: &Record) -> Vec<String> {
    EarlierDraws::from_record(record).0.iter().map(|&(run, _)| run.to_owned()).collect()
}

/// Returns why the earlier draws allow no statement that the lot conforms, if they do not.
pub fn reason_for_no_statement(record: &Record) -> Option<Text> {
    let (lot, suite) = (record.setup.lot.as_ref()?, record.setup.suites.first()?);
    EarlierDraws::from_record(record).reason_for_no_statement(lot, suite)
}

/// Tells the operator about the earlier draws, and what they mean for this one.
pub fn warnings(record: &Record) -> Vec<Text> {
    let lot = record.setup.lot.as_ref().zip(record.setup.suites.first());
    lot.map_or(Vec::new(), |(lot, suite)| EarlierDraws::from_record(record).warnings(lot, suite))
}

/// Whether an earlier draw has used up the one new sample that ruling D24 allows.
pub fn new_sample_is_used_up(record: &Record) -> bool {
    EarlierDraws::from_record(record).use_up_the_new_sample()
}

/// Returns the sentences for the first page: each earlier draw with its verdict, and the stated rework.
pub fn describe(record: &Record) -> Vec<Text> {
    let mut sentences = EarlierDraws::from_record(record).describe();
    if let Some(rework) = record.setup.lot.as_ref().and_then(|lot| lot.rework.as_ref()) {
        sentences.push(text!("The supplier's sorting or rework, as stated: {rework}", rework));
    }
    sentences
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::config::suite;
    use crate::journal::{Event, Setup};
    use crate::rules::plan::{LotContents, plan_lot};

    /// Returns the record of a lot that has these earlier draws, each given as `RUN:STATE`.
    fn after(draws: &str, severity: Severity, state: impl FnOnce(&mut Lot)) -> Record {
        let suite = suite::load(suite::LOT_SUITE, &[]).unwrap();
        let severities = ["A", "B", "C"].map(|class| (class.to_owned(), severity)).into();
        let mut lot = plan_lot(&suite, &LotContents::Counted(50), &severities, 0);
        state(&mut lot);
        let mut events = Vec::new();
        for (run, state) in draws.split_whitespace().filter_map(|draw| draw.split_once(':')) {
            let verdict = match state {
                "unknown" => {
                    lot.earlier_draws.push(run.to_owned());
                    continue;
                }
                "rejected" => Verdict::Fail,
                "accepted" | "waived" | "accepted-on-new-sample" => Verdict::Pass,
                _ => Verdict::Inconclusive,
            };
            events.push(Event::EarlierDrawFound(EarlierDraw {
                run: run.to_owned(),
                verdict,
                has_picked_tags: state != "unread",
                has_waiver: state == "waived",
                has_new_sample: state.ends_with("on-new-sample"),
                is_unknown: false,
            }));
        }
        let mut record = Record::new(Setup::for_lot(suite, lot));
        events.into_iter().for_each(|event| record.apply(Default::default(), event));
        record
    }

    #[rstest]
    #[case("", true, true)]
    #[case("a:accepted b:unread c:unread", true, true)]
    #[case("a:undecided", true, false)]
    #[case("a:waived", true, false)]
    #[case("a:undecided b:undecided", false, false)]
    #[case("a:undecided-on-new-sample", false, false)]
    #[case("a:accepted-on-new-sample", true, true)]
    #[case("a:rejected", false, true)]
    #[case("a:rejected b:accepted", false, true)]
    #[case("a:unknown", false, false)]
    #[case("a:unknown a:accepted", true, true)]
    #[case("a:unread a:rejected", false, true)]
    fn earlier_draws_limit_what_a_plain_new_draw_may_do(
        #[case] draws: &str,
        #[case] may_conform: bool,
        #[case] has_a_new_sample: bool,
    ) {
        let record = after(draws, Severity::Normal, |_| {});
        assert_eq!(reason_for_no_statement(&record).is_none(), may_conform);
        assert_eq!(!new_sample_is_used_up(&record), has_a_new_sample);
    }

    #[rstest]
    #[case(true, Severity::Tightened, Some("sorted"), None)]
    #[case(false, Severity::Tightened, Some("sorted"), Some("--resubmitted"))]
    #[case(true, Severity::Normal, Some("sorted"), Some("--severity"))]
    #[case(true, Severity::Tightened, None, Some("--reason"))]
    fn a_resubmitted_lot_needs_all_three(
        #[values("a:rejected", "a:unknown", "a:undecided b:undecided")] draws: &str,
        #[case] resubmitted: bool,
        #[case] severity: Severity,
        #[case] rework: Option<&str>,
        #[case] missing: Option<&str>,
    ) {
        let record = after(draws, severity, |lot| {
            (lot.resubmitted, lot.rework) = (resubmitted, rework.map(str::to_owned));
        });
        let reason = reason_for_no_statement(&record).unwrap_or_default();
        let flags = ["--resubmitted", "--severity", "--reason"].into_iter();
        let named: Vec<_> = flags.filter(|flag| reason.en().contains(flag)).collect();
        assert_eq!(named, Vec::from_iter(missing));
    }

    #[test]
    fn the_first_page_has_each_draw_once_and_the_rework() {
        let record = after("a:unread b:unknown a:rejected", Severity::Normal, |lot| {
            lot.rework = Some("All tags were read.".to_owned());
        });
        assert_eq!(
            describe(&record).iter().map(Text::en).collect::<Vec<_>>(),
            [
                "This lot was drawn before, in run b: its verdict is not known.",
                "This lot was drawn before, in run a: it was rejected.",
                "The supplier's sorting or rework, as stated: All tags were read."
            ]
        );
    }
}

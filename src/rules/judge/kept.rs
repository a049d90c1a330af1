//! This module lets a run keep the result that an earlier release issued, and describes where today's rules
//! would give another.

use super::{Conformity, Judgement};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::journal::{BUILD, IssuedClass, IssuedResult, Record};
use crate::rules::results::Tally;

/// The result that a run keeps from an earlier release.
pub struct KeptResult {
    pub result: IssuedResult,
    pub todays_verdict: Verdict,
    /// What today's rules would conclude otherwise. It is empty if they agree.
    pub differences: Vec<Text>,
}

impl Judgement<'_> {
    /// Returns the result to store with an issue, or `None` if the run has not been finished.
    pub fn result_to_issue(&self) -> Option<IssuedResult> {
        let kept = self.kept.as_ref().map(|kept| kept.result.clone());
        kept.or_else(|| self.agenda.is_empty().then(|| self.result()))
    }

    fn result(&self) -> IssuedResult {
        let classes = self.inspection.iter().flat_map(|inspection| {
            self.tallies.iter().map(move |tally| tally.to_issued(inspection))
        });
        IssuedResult {
            judged_by: Some(BUILD.to_owned()),
            verdict: self.verdict,
            conformity: Some(self.conformity),
            deviations: Some(self.deviations.clone()),
            classes: Some(classes.collect()),
        }
    }

    /// Returns what today's rules would conclude otherwise, if the run keeps an earlier release's result.
    pub fn todays_differences(&self) -> &[Text] {
        self.kept.as_ref().map_or(&[], |kept| &kept.differences)
    }

    /// Puts an issued result in the place of today's. `blocking` are the deviations that prevent a statement
    /// of conformity today.
    pub(super) fn keep(&mut self, record: &Record, result: IssuedResult, blocking: &[Text]) {
        let todays_verdict = self.verdict;
        let differences = differences(record, self, &result, blocking);
        if !differences.is_empty() {
            // A statement that is not known is not made up. Only a failure that both agree on is stated.
            let both_fail = result.verdict == Verdict::Fail && todays_verdict == Verdict::Fail;
            let todays = both_fail.then_some(self.conformity);
            self.conformity = result.conformity.or(todays).unwrap_or(Conformity::NotStated);
            self.verdict = result.verdict;
            self.agenda.keep_only_repairs(record);
            for tally in &mut self.tallies {
                if let Some((issued, lot)) = class_in(&result, tally).zip(self.inspection.as_ref())
                {
                    *tally = tally.as_issued(issued, lot);
                }
            }
        }
        // Today's wording has both languages, so it is used if the result and the number of deviations agree.
        let differs =
            |issued: &&Vec<Text>| !differences.is_empty() || issued.len() != self.deviations.len();
        if let Some(issued) = result.deviations.as_ref().filter(differs) {
            self.deviations =
                issued.iter().map(|text| translated(text, &self.deviations)).collect();
        }
        self.kept = Some(KeptResult { result, todays_verdict, differences });
    }
}

/// Says which rules gave the result, if an earlier release has issued one and that matters to the reader.
pub fn caveats(record: &Record, judgement: &Judgement<'_>) -> Vec<Text> {
    let mut caveats = Vec::new();
    if !judgement.todays_differences().is_empty() {
        caveats.push(text!(
            "An earlier release of tagproof issued this result, and it stands. By today's rules, {differences}. The results of single tags and items are shown as today's rules give them.",
            differences = Text::clauses(judgement.todays_differences())
        ));
    }
    match &judgement.kept {
        Some(kept) if kept.result.classes.is_none() => caveats.push(text!(
            "The result.json that an earlier release issued is missing or has been changed. Its verdict is kept, but its counts and its statement of conformity are not known."
        )),
        None if record.earlier_result.was_reopened => caveats.push(text!(
            "Evidence was added after an earlier release of tagproof had issued a report, so the whole run is now judged by today's rules."
        )),
        _ => {}
    }
    caveats
}

/// Returns one of `todays` texts that says the same as an issued text, which may have only one language.
fn translated(issued: &Text, todays: &[Text]) -> Text {
    let same = todays.iter().find(|text| text.en() == issued.en() || text.zh() == issued.zh());
    same.unwrap_or(issued).clone()
}

fn class_in<'r>(result: &'r IssuedResult, tally: &Tally<'_>) -> Option<&'r IssuedClass> {
    result.classes.as_ref()?.iter().find(|class| class.name == tally.class.name)
}

/// Describes how today's judgement differs from the parts of the issued result that are known.
fn differences(
    record: &Record,
    today: &Judgement<'_>,
    issued: &IssuedResult,
    blocking: &[Text],
) -> Vec<Text> {
    let mut differences = Vec::new();
    if today.verdict != issued.verdict {
        differences.push(match (&today.inspection, today.verdict) {
            (None, verdict) => text!("the verdict would be {verdict}", verdict = verdict.word()),
            (_, Verdict::Fail) => text!("the lot would be rejected"),
            (_, Verdict::Pass) => text!("the lot would be accepted"),
            _ => text!("the lot would be neither accepted nor rejected"),
        });
    }
    if issued.conformity.is_some_and(|conformity| conformity != today.conformity) {
        differences.push(match today.conformity {
            Conformity::Conforms => text!("the items tested would conform"),
            Conformity::DoesNotConform => text!("the items tested would not conform"),
            Conformity::NotStated => match blocking.first() {
                Some(deviation) => {
                    text!("no statement of conformity would be made ({deviation})", deviation)
                }
                None => text!("no statement of conformity would be made"),
            },
        });
    }
    for tally in &today.tallies {
        differences.extend(class_in(issued, tally).and_then(|then| class_difference(tally, then)));
    }
    if let Some(task) = today.agenda.tasks.iter().find(|task| !task.is_an_open_repair(record)) {
        differences.push(text!("more would be needed ({work})", work = task.summary()));
    }
    differences
}

fn class_difference(today: &Tally<'_>, issued: &IssuedClass) -> Option<Text> {
    let class = today.class.heading();
    if (today.nonconforming, today.suspects.len()) != (issued.nonconforming, issued.suspects.len())
    {
        return Some(text!(
            "{class} would have {nonconforming} nonconforming and {suspect} suspect",
            class,
            nonconforming = today.nonconforming,
            suspect = today.suspect_count()
        ));
    }
    (today.verdict != issued.verdict).then(|| {
        text!("the verdict of {class} would be {verdict}", class, verdict = today.verdict.word())
    })
}

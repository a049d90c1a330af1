//! This module keeps two runs from having the same number of the lab's own.

use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::journal::{Record, Store, search_key};

/// Says which other run has this run's report number, if one does. A number belongs to a run that has been
/// authorised with it, and otherwise to the run that began first. Rehearsals do not use up a lab's numbers.
pub fn describe_clash(store: &Store, record: &Record) -> Result<Option<Text>> {
    let Some(number) = &record.job_details.report_number else { return Ok(None) };
    let is_the_number = |given: &Option<String>| {
        given.as_ref().is_some_and(|given| search_key(given) == search_key(number))
    };
    let was_issued_with_it = |record: &Record| {
        record.authorised_issues.iter().any(|issue| is_the_number(&issue.job_details.report_number))
    };
    let mut is_older = true;
    for run in store.runs_given_report_number(number)? {
        is_older &= run != record.setup.run;
        let Some(other) = store.load(&run).ok().filter(|_| run != record.setup.run) else {
            continue;
        };
        let other = other.record;
        let had_it_first = is_older && is_the_number(&other.job_details.report_number);
        if other.is_rehearsal() == record.is_rehearsal()
            && (was_issued_with_it(&other) || (had_it_first && !was_issued_with_it(record)))
        {
            return Ok(Some(text!(
                "report number {number} is already used by run {run}; give another with `tagproof report --report-number`",
                number,
                run
            )));
        }
    }
    Ok(None)
}

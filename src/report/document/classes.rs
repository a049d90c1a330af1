//! This module writes each class's sampling plan, its counts and its verdict.

use super::{Cell, DocumentWriter};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::Suite;
use crate::report::ClassRow;
use crate::rules::results::Tally;

impl DocumentWriter<'_> {
    pub(super) fn write_class_verdicts(&mut self, suite: &Suite) {
        self.section(text!("Verdict by class"));
        let mut classes = suite.classes.iter().filter(|class| !class.further);
        self.lead_in(if !suite.standard.sets_sampling_plans() {
            text!("The standard has no sampling plan. The lot was judged by {plans}.", plans = self.plans_without_a_standard())
        } else if classes.all(|class| suite.has_the_standards_plan(class)) {
            text!("The plans are those of Table 12. A tag that fails several items of a class counts once.")
        } else {
            text!("The plans differ from those of Table 12. A tag that fails several items of a class counts once.")
        });
        self.write_plan_table(false);
        if suite.classes.iter().any(|class| class.further) {
            self.subsection(text!("Further requirements, by the laboratory's own plans"));
            self.write_plan_table(true);
        }
        self.footnote(text!(
            "A class is rejected at Re nonconforming tags. It is accepted if its nonconforming and its suspect tags together are at most Ac, or if the suspects are waived. The lot is accepted only if every class is."
        ));
    }

    /// Writes the plan and the decision of each class. With `further`, it writes those of the further
    /// requirements instead (ruling D14).
    fn write_plan_table(&mut self, further: bool) {
        let row = |row: ClassRow<'_, '_>| {
            let tally = row.tally;
            let (class, plan) = (tally.class, tally.plan.plan);
            let aql = class.aql.map_or_else(|| Cell::plain(text!("all must pass")), Cell::verbatim);
            let counts = [plan.n, plan.ac, plan.re, tally.nonconforming, tally.suspect_count()]
                .map(Cell::number);
            let name = if further { name_tested_items(tally) } else { Text::label(&class.name) };
            let verdict = match tally.verdict {
                _ if row.is_replaced => row.verdict_word(),
                Verdict::Pass if tally.suspects.iter().any(|tag| tag.is_waived) => {
                    text!("accepted by waiver")
                }
                Verdict::Pass => text!("accepted"),
                Verdict::Fail => text!("rejected"),
                Verdict::Skipped => text!("not tested"),
                _ => row.verdict_word(),
            };
            let leading = [
                Cell::plain(row.qualify(name)),
                Cell::verbatim(class.level),
                aql,
                Cell::plain(tally.plan.severity.word()),
            ];
            [&leading[..], &counts, &[Cell::styled_as(verdict, tally.verdict)]].concat()
        };
        let columns = [
            (if further { text!("Requirement") } else { text!("Class") }, 16),
            (text!("Level"), 10),
            (text!("AQL"), 14),
            (text!("Severity"), 11),
            (text!("Sample"), 10),
            (text!("Ac"), 6),
            (text!("Re"), 6),
            (text!("Nonconforming"), 19),
            (text!("Suspect"), 11),
            (text!("Decision"), 14),
        ];
        let tallies = self.view.class_rows().filter(|row| row.tally.class.further == further);
        self.table(&columns, tallies.map(row));
    }
}

/// Names the items of a further requirement that any tag was tested in, or else the requirement itself.
fn name_tested_items(tally: &Tally<'_>) -> Text {
    let tested = tally.stage_counts.iter().filter(|item| item.passed + item.failed > 0);
    let tested: Vec<Text> = tested.map(|item| item.stage.heading()).collect();
    if tested.is_empty() { tally.class.heading() } else { Text::list(tested) }
}

//! This module writes the lot inspection report, and sets the order of its sections.

use super::{Cell, Document, DocumentWriter};
use crate::base::text::text;
use crate::rules::contents::SampleContents;
use crate::rules::inspection::Inspection;

impl DocumentWriter<'_> {
    pub(super) fn lot_report(mut self, inspection: &Inspection<'_>) -> Document {
        let (view, conclusion) = (self.view, self.view.conclusion());
        self.write_lot_summary(inspection);
        self.write_verdict(&conclusion);
        self.write_causes();
        self.write_limits(&conclusion);
        self.write_signatures();
        self.end_first_page();

        self.write_item_table(inspection);
        self.write_uncertainty_of_results();
        self.write_class_verdicts(inspection.suite);
        self.write_failures(inspection);
        self.write_suspects(inspection);
        self.write_unjudged_tags();
        self.write_warnings();
        let contents = SampleContents::from_inspection(inspection);
        self.write_sample_contents(inspection, &contents);
        self.write_used_tags(inspection, &contents);
        self.write_deviations();
        self.write_remaining_tasks();
        self.write_test_conditions(inspection);
        self.write_coverage(Self::section);
        self.write_sampling(inspection);
        self.write_equipment();
        self.write_work_record(inspection);
        self.write_changes();

        self.write_long_lists();
        self.annex(text!("Declared values (not measured)"), |this| {
            this.write_declared_values(inspection)
        });
        self.annex(text!("Rulings"), |this| this.write_rulings(&view.rulings()));
        self.annex(text!("Measurements"), Self::write_measurement_charts);
        self.annex(text!("Climate records"), |this| this.write_climate_records(inspection));
        self.annex(text!("Sampling risks"), |this| {
            this.write_sampling_risks(inspection);
            this.write_supplier_history(inspection);
        });
        self.annex(text!("Every tag drawn"), |this| this.write_tag_table(inspection));
        self.finish(text!("Lot inspection report"), view.is_interim())
    }

    fn write_declared_values(&mut self, inspection: &Inspection<'_>) {
        let declared: Vec<_> =
            inspection.stages.iter().filter_map(|stage_record| stage_record.declared()).collect();
        let values = declared.iter().flat_map(|declared| declared.values());
        let rows: Vec<_> = values
            .map(|(parameter, value)| {
                [parameter.heading(), parameter.show(value)].map(Cell::plain).into()
            })
            .collect();
        self.table(&[(text!("Parameter"), 2), (text!("Value"), 3)], rows);
    }
}

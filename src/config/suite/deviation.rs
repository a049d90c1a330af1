//! This module finds a suite's deviations: the places where it requires less than its standard does.

use super::{Class, DataFormatParameters, Family, Stage, Standard, Suite};
use crate::base::text::{Text, text};
use crate::format::Format;

impl Suite {
    /// Returns one message for each way in which the suite is weaker than its standard.
    pub fn deviations(&self) -> Vec<Text> {
        let mut deviations = self.weaker_parameters();
        if !self.stages.is_empty() {
            let (standard, required) = (self.standard.suite(), self.standard.required_stages());
            if self.standard.sets_sampling_plans() {
                deviations
                    .extend(standard.classes.iter().filter_map(|class| self.weaker_class(class)));
                deviations.extend(required.filter_map(|stage| self.weaker_stage(stage)));
            } else {
                deviations.extend(
                    required.filter(|stage| !self.covers(stage)).map(describe_missing_stage),
                );
                deviations.extend(self.weaker_data_format(standard));
            }
        }
        deviations
    }

    /// Whether the standard itself gives this class's level and AQL. It gives none for a further requirement.
    pub fn has_the_standards_plan(&self, class: &Class) -> bool {
        let required = self.standard.suite().class(&class.name);
        self.standard.sets_sampling_plans()
            && required.is_some_and(|required| {
                !required.further && (class.level, class.aql) == (required.level, required.aql)
            })
    }

    /// Whether the suite has this stage for every package. The stage's name and class do not matter.
    fn covers(&self, required: &Stage) -> bool {
        self.counterpart(required).is_some_and(|stage| stage.package.is_none())
    }

    /// Returns a deviation if the suite expects a data format that its standard does not allow.
    ///
    /// ISO 21007-2 allows its own data sets and any fixed layout (clause 7). Annex E allows only its own
    /// format.
    fn weaker_data_format(&self, standard: &Self) -> Option<Text> {
        let DataFormatParameters { format, layout, .. } = &self.data_format;
        let is_allowed = match (self.standard, layout) {
            (Standard::Iso21007, Some(_)) => true,
            (Standard::Iso21007, None) => matches!(format, Some(Format::Iso21007 | Format::Jimga)),
            _ => layout.is_none() && *format == standard.data_format.format,
        };
        (!is_allowed).then(|| text!("the data is not checked against the standard's format"))
    }

    fn weaker_parameters(&self) -> Vec<Text> {
        use Family::{Endurance, Modbus, Range, Timing, UhfRange};
        type Parameter = (Family, &'static str, fn(&Suite) -> f64);
        let upper_limits: [Parameter; 3] = [
            (UhfRange, "uhf-range.write_limit_ms", |s| s.uhf_range.write_limit_ms.0),
            (Timing, "timing.limit_ms", |s| s.timing.limit_ms.0),
            (Modbus, "modbus.response_limit_ms", |s| s.modbus.response_limit_ms.0),
        ];
        let lower_limits: [Parameter; 8] = [
            (UhfRange, "uhf-range.read_m", |s| s.uhf_range.read_m.0),
            (UhfRange, "uhf-range.write_m", |s| s.uhf_range.write_m.0),
            (UhfRange, "uhf-range.attempts", |s| s.uhf_range.attempts.0.into()),
            (Timing, "timing.mean_of", |s| s.timing.mean_of.0.into()),
            (Range, "range.limit_mm", |s| s.range.limit_mm.0.into()),
            (Range, "range.attempts", |s| s.range.attempts.0.into()),
            (Range, "range.mean_of", |s| s.range.mean_of.0.into()),
            (Endurance, "endurance.cycles", |s| s.endurance.cycles.0.into()),
        ];
        let standard = Self::default();
        let raised = upper_limits.iter().filter(|(.., value)| value(self) > value(&standard));
        let lowered = lower_limits.iter().filter(|(.., value)| value(self) < value(&standard));
        let describe = |&(family, key, value): &Parameter| {
            if family == Modbus {
                let (set, usual) = (value(self), value(&standard));
                return text!(
                    "{key} is set to {set}, and not to the usual {usual}",
                    key,
                    set,
                    usual
                );
            }
            text!(
                "{key} is set to {set}, which is weaker than the standard's {required}",
                key,
                set = value(self),
                required = value(&standard)
            )
        };
        // An ISO 21007-2 inspection may add DB31's tests with any limits, because it makes no claim about
        // them.
        let is_claimed = |family| self.stages.is_empty() || self.standard.suite().uses(family);
        raised
            .chain(lowered)
            .filter(|&&(family, ..)| self.uses(family) && is_claimed(family))
            .map(describe)
            .collect()
    }

    fn weaker_class(&self, required: &Class) -> Option<Text> {
        let class = self.class(&required.name)?;
        // The plan of a further requirement is the lab's own, so the judge weighs it by its results (ruling
        // D14).
        (class.is_looser_than(required) && !required.further).then(|| {
            text!(
                "{class} is sampled at a lower level or a higher AQL than the standard's",
                class = required.heading()
            )
        })
    }

    fn weaker_stage(&self, required: &Stage) -> Option<Text> {
        let item = required.heading();
        let Some(stage) = self.counterpart(required) else {
            return Some(describe_missing_stage(required));
        };
        let is_as_strict = |needed: &super::Condition| {
            stage.conditions.iter().any(|set| {
                (&set.name, &set.unit) == (&needed.name, &needed.unit)
                    && set.min >= needed.min
                    && set.max <= needed.max
            })
        };
        let is_timed = stage.kind.is_timed();
        if stage.class != required.class
            || stage.package.is_some_and(|p| Some(p) != required.package)
        {
            Some(text!("{item} is counted in another class, or for another package", item))
        } else if is_timed
            && (stage.dwell() < required.dwell() || stage.recovery() < required.recovery())
        {
            Some(text!("{item} is given less time than the standard's", item))
        } else if stage.in_chamber != required.in_chamber
            || !required.conditions.iter().all(is_as_strict)
        {
            Some(text!("{item} is done under other conditions than the standard's", item))
        } else {
            None
        }
    }
}

fn describe_missing_stage(required: &Stage) -> Text {
    text!("{item} is left out of the suite", item = required.heading())
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use crate::config::suite::{LOT_SUITE, load};

    #[rstest]
    #[case::the_lab_chooses_the_plan("iso-lot", "class.function.aql=6.5", 0)]
    #[case("iso-lot", "stage.air-interface.name=radio", 0)]
    #[case("iso-lot", "data-format.format=jimga", 0)]
    #[case("iso-lot", "data-format.format=db31", 1)]
    #[case("jimga-lot", "data-format.format=iso21007", 1)]
    #[case("jimga-lot", "uhf-range.read_m=2", 1)]
    #[case("jimga-lot", "uhf-range.read_m=3", 0)]
    #[case("iso-lot", "standard=jimga", 3)]
    fn an_iso_suite_is_compared_with_its_own_standard(
        #[case] name: &str,
        #[case] setting: &str,
        #[case] count: usize,
    ) {
        let suite = load(name, &[setting.parse().unwrap()]).unwrap();
        assert_eq!(suite.deviations().len(), count, "{:?}", suite.deviations());
    }

    #[rstest]
    #[case("endurance.cycles=500", 1)]
    #[case("endurance.cycles=20000", 0)]
    #[case("timing.limit_ms=1001", 1)]
    #[case("range.limit_mm=19", 1)]
    #[case("class.B.aql=2.5", 1)]
    #[case("class.B.aql=0.65", 0)]
    #[case("class.A.aql=0.01", 1)]
    #[case("class.C.level=I", 1)]
    #[case("stage.storage-cold.dwell_h=5", 1)]
    #[case("stage.ultraviolet.class=C", 1)]
    #[case("stage.ultraviolet.name=other", 1)]
    #[case("stage.ultraviolet.name=Ultraviolet", 0)]
    #[case("stage.timing.name=speed", 0)]
    #[case("stage.working-hot.conditions.temperature.min=40", 1)]
    fn only_a_weaker_suite_deviates(#[case] setting: &str, #[case] count: usize) {
        let suite = load(LOT_SUITE, &[setting.parse().unwrap()]).unwrap();
        assert_eq!(suite.deviations().len(), count, "{:?}", suite.deviations());
    }
}

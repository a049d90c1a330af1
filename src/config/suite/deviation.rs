//! Where a suite asks less than the standard does.

use super::{Class, Family, LOT_SUITE, Stage, Suite, load};
use crate::base::text::{Text, text};

impl Suite {
    pub fn deviations(&self) -> Vec<Text> {
        let mut found = self.weaker_parameters();
        if !self.stages.is_empty()
            && let Ok(standard) = load(LOT_SUITE, &[])
        {
            found.extend(standard.classes.iter().filter_map(|class| self.weaker_class(class)));
            found.extend(standard.stages.iter().filter_map(|stage| self.weaker_stage(stage)));
        }
        found
    }

    fn weaker_parameters(&self) -> Vec<Text> {
        use Family::{Endurance, Modbus, Range, Timing};
        type Parameter = (Family, &'static str, fn(&Suite) -> f64);
        let at_most: [Parameter; 2] = [
            (Timing, "timing.limit_ms", |s| s.timing.limit_ms.0),
            (Modbus, "modbus.response_limit_ms", |s| s.modbus.response_limit_ms.0),
        ];
        let at_least: [Parameter; 5] = [
            (Timing, "timing.mean_of", |s| s.timing.mean_of.0.into()),
            (Range, "range.limit_mm", |s| s.range.limit_mm.0.into()),
            (Range, "range.attempts", |s| s.range.attempts.0.into()),
            (Range, "range.mean_of", |s| s.range.mean_of.0.into()),
            (Endurance, "endurance.cycles", |s| s.endurance.cycles.0.into()),
        ];
        let standard = Self::default();
        let raised = at_most.iter().filter(|(.., value)| value(self) > value(&standard));
        let lowered = at_least.iter().filter(|(.., value)| value(self) < value(&standard));
        let describe = |&(_, key, value): &Parameter| {
            text!(
                "{key} is set to {set}, which is weaker than the standard's {required}",
                key,
                set = value(self),
                required = value(&standard)
            )
        };
        raised.chain(lowered).filter(|(family, ..)| self.uses(*family)).map(describe).collect()
    }

    fn weaker_class(&self, required: &Class) -> Option<Text> {
        let class = self.class(&required.name)?;
        (class.level < required.level || class.aql > required.aql).then(|| {
            text!(
                "{class} is sampled at a lower level or a higher AQL than the standard's",
                class = required.heading()
            )
        })
    }

    fn weaker_stage(&self, required: &Stage) -> Option<Text> {
        let item = required.heading();
        let Some(stage) = self.stage(&required.name).filter(|stage| stage.kind == required.kind)
        else {
            return Some(text!("{item} is left out of the suite", item));
        };
        let as_strict = |needed: &super::Condition| {
            stage.conditions.iter().any(|set| {
                (&set.name, &set.unit) == (&needed.name, &needed.unit)
                    && set.min >= needed.min
                    && set.max <= needed.max
            })
        };
        let timed = stage.kind.is_timed();
        if stage.class != required.class
            || stage.package.is_some_and(|p| Some(p) != required.package)
        {
            Some(text!("{item} is counted in another class, or for another package", item))
        } else if timed
            && (stage.dwell() < required.dwell() || stage.recovery() < required.recovery())
        {
            Some(text!("{item} is given less time than the standard's", item))
        } else if stage.in_chamber != required.in_chamber
            || !required.conditions.iter().all(as_strict)
        {
            Some(text!("{item} is done under other conditions than the standard's", item))
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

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
    #[case("stage.working-hot.conditions.temperature.min=40", 1)]
    fn only_a_weaker_suite_deviates(#[case] setting: &str, #[case] count: usize) {
        let suite = load(LOT_SUITE, &[setting.parse().unwrap()]).unwrap();
        assert_eq!(suite.deviations().len(), count, "{:?}", suite.deviations());
    }
}

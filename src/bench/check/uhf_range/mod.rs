//! These checks show that a JIMGA tag can be read at 2.5 m, and that a word can be written within a second
//! at 1 m (ISO 21007-2 Table E.2, ruling I4).

mod series;
mod stand;

use self::series::TrialSeries;
pub use self::stand::ask_to_move_stand;
use super::Tag;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::bench::{Bench, BenchResult, CheckError};
use crate::config::rig::Mounting;
use crate::config::suite::UhfRangeParameters;
use crate::device::reader::Transmission;
use crate::rules::checks::{STANDARD_DBM, UhfTest};
use crate::rules::measurement::{DISTANCE, POWER, SUCCESSES, THRESHOLD_POWER, WRITE_TIME};

/// The share of its known range that the reference tag must reach. It allows for the reader's steps of power.
const MIN_SHARE_OF_KNOWN_RANGE: f64 = 0.8;
const ESTIMATED_RANGE: &str = "estimated_range";

pub fn metres(millimetres: u32) -> f64 {
    f64::from(millimetres) / 1000.0
}

/// The conditions of one trial.
struct TrialConditions<'a> {
    trial: UhfTest,
    range: &'a UhfRangeParameters,
    /// The distance at which the tag must work.
    required_mm: u32,
    /// The distance at which the tag actually stands.
    distance_mm: u32,
    /// The reader's power levels in dBm, from its lowest up to the power of the trial.
    powers: Vec<f64>,
    transmission: Transmission,
    write_limit: Limit,
    mounting: Option<Mounting>,
}

/// Runs the read trial or the write trial.
pub fn check(
    tag: &mut Tag<'_>,
    trial: UhfTest,
    range: &UhfRangeParameters,
) -> BenchResult<Outcome> {
    let conditions = TrialConditions::for_bench(tag.bench, trial, range)?;
    let attempt = |tag: &mut Tag<'_>, word: usize| {
        let series = stand::measure_at_distance(tag, &conditions, |tag| {
            TrialSeries::measure(tag, &conditions, word)
        })?;
        if !series.passes(&conditions) {
            stand::confirm_distance_is_the_cause(tag, &conditions, (&series, word))?;
        }
        Ok(conditions.judge(&series))
    };
    match trial {
        UhfTest::Read => attempt(tag, 0),
        UhfTest::Write => {
            let word = tag.writable_word()?;
            tag.test_in_scratch(word.clone(), |tag, _| attempt(tag, word.start))
        }
    }
}

/// Runs a trial on the reference tag. If its read range is known, it must come near that too, because a strong
/// tag passes in a field that is too weak for other good tags (ruling D26).
pub fn check_reference(
    tag: &mut Tag<'_>,
    trial: UhfTest,
    range: &UhfRangeParameters,
) -> BenchResult<Outcome> {
    let outcome = check(tag, trial, range)?;
    let known = tag.bench.settings.reference_range_mm.filter(|_| outcome.verdict == Verdict::Pass);
    let Some(known) = known.map(metres) else { return Ok(outcome) };
    let read = if trial == UhfTest::Read { outcome } else { check(tag, UhfTest::Read, range)? };
    Ok(
        match read.value(ESTIMATED_RANGE).filter(|&found| found < MIN_SHARE_OF_KNOWN_RANGE * known)
        {
            Some(found) => Outcome::new(
                Verdict::Fail,
                text!(
                    "its range is about {found} m, and the rig file gives {known} m",
                    found,
                    known
                ),
            ),
            None => read,
        },
    )
}

impl<'a> TrialConditions<'a> {
    /// Works out the conditions for this bench. It is an error if the trial cannot be made there.
    fn for_bench(
        bench: &mut Bench,
        trial: UhfTest,
        range: &'a UhfRangeParameters,
    ) -> BenchResult<Self> {
        let mut powers =
            bench.reader.transmitter().map(|transmitter| transmitter.powers()).unwrap_or_default();
        powers.retain(|&dbm| dbm <= STANDARD_DBM);
        let (Some(transmission), Some(&power_dbm)) =
            (bench.reader.info().transmission, powers.last())
        else {
            return Err(CheckError::NotPossible(text!(
                "this needs a UHF reader that can transmit 30 dBm or less, and the llrp driver"
            )));
        };
        let required_mm = trial.distance_mm(range, bench.settings.guard.range_mm);
        let distance_mm = bench.settings.distance_mm.unwrap_or(required_mm);
        if distance_mm < required_mm {
            return Err(CheckError::NotPossible(text!(
                "the rig file puts the tag at {distance} m, but this test needs {required} m",
                distance = metres(distance_mm),
                required = metres(required_mm)
            )));
        }
        Ok(Self {
            trial,
            range,
            required_mm,
            distance_mm,
            powers,
            transmission: Transmission { power_dbm, ..transmission },
            write_limit: Limit::at_most(range.write_limit_ms.0)
                .guarded(bench.settings.guard.time_ms),
            mounting: bench.settings.mounting,
        })
    }

    fn judge(&self, series: &TrialSeries) -> Outcome {
        let (distance, dbm, attempts) =
            (metres(self.distance_mm), self.transmission.power_dbm, self.range.attempts.0);
        let mut measurements = vec![
            Measurement::new(SUCCESSES, series.successes, "")
                .within(Limit::at_least(attempts.into())),
            Measurement::new(DISTANCE, distance, "m")
                .within(Limit::at_least(self.trial.required_m(self.range))),
            Measurement::new(POWER, dbm, "dBm"),
        ];
        measurements.extend(
            series
                .slowest_ms
                .map(|time| Measurement::new(WRITE_TIME, time, "ms").within(self.write_limit)),
        );
        let mut outcome = Outcome::measured(measurements, self.describe(series));
        if let (UhfTest::Read, Some(threshold)) = (self.trial, series.threshold_dbm) {
            let estimate = (10.0 * self.estimate_m(threshold)).round() / 10.0;
            outcome.measurements.extend([
                Measurement::new(THRESHOLD_POWER, threshold, "dBm"),
                Measurement::new(ESTIMATED_RANGE, estimate, "m"),
            ]);
        }
        if let Some(reason) =
            self.reason_to_ignore_failure().filter(|_| outcome.verdict == Verdict::Fail)
        {
            outcome.verdict = Verdict::Inconclusive;
            outcome.message = Text::clauses([outcome.message, reason]);
        }
        Outcome { deviations: self.deviations(), ..outcome }
    }

    /// Estimates the range from the lowest power at which the tag answers. In free space, the power that
    /// reaches the tag falls with the square of the distance.
    fn estimate_m(&self, threshold_dbm: f64) -> f64 {
        metres(self.distance_mm) * 10_f64.powf((self.transmission.power_dbm - threshold_dbm) / 20.0)
    }

    fn describe(&self, series: &TrialSeries) -> Text {
        let (count, attempts) = (series.successes, self.range.attempts.0);
        let (distance, dbm) = (metres(self.distance_mm), self.transmission.power_dbm);
        let successes = match self.trial {
            UhfTest::Read => text!(
                "{count} of {attempts} reads at {distance} m and {dbm} dBm",
                count,
                attempts,
                distance,
                dbm
            ),
            UhfTest::Write => text!(
                "{count} of {attempts} writes at {distance} m and {dbm} dBm",
                count,
                attempts,
                distance,
                dbm
            ),
        };
        let time = series.slowest_ms.map(|time| {
            text!(
                "the slowest took {time} ms (limit {bound})",
                time = format!("{time:.1}"),
                bound = self.write_limit.describe("ms")
            )
        });
        Text::clauses([successes].into_iter().chain(time))
    }

    /// Returns the reason why a failure does not count, if these conditions are harder than the standard's.
    fn reason_to_ignore_failure(&self) -> Option<Text> {
        if self.transmission.power_dbm < STANDARD_DBM {
            Some(text!("a failure counts only at 30 dBm"))
        } else {
            (self.distance_mm > self.required_mm).then(|| {
                text!("a failure counts only at {required} m; change distance_m, and resume with that rig", required = metres(self.required_mm))
            })
        }
    }

    fn deviations(&self) -> Vec<Text> {
        let band = (!self.transmission.is_in_japans_band()).then(|| {
            text!(
                "range was tested at {band}, which is not within Japan's band",
                band = self.transmission.band()
            )
        });
        let mounting = match self.mounting {
            Some(Mounting::Cylinder) => None,
            Some(other) => Some(text!(
                "range was tested {mounting}, and not on a metal cylinder",
                mounting = other.describe()
            )),
            None => {
                Some(text!("the rig file does not say that range was tested on a metal cylinder"))
            }
        };
        band.into_iter().chain(mounting).collect()
    }
}

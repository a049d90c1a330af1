//! These are the names of the measurements that a rule or a report looks up.
//!
//! They are stored, and they are keys in `result.json`, so they never change.

pub const OPERATION_TIME: &str = "operation_time";
pub const MEAN_OPERATION_TIME: &str = "mean_operation_time";
/// The longest time that a reader took to answer a Modbus request.
pub const RESPONSE_TIME: &str = "response_time";

pub const WRITE_RANGE: &str = "write_range";
pub const MEAN_WRITE_RANGE: &str = "mean_write_range";
pub const READ_RANGE: &str = "read_range";
/// The gap at which a tag was shown to work, if its ranges were not measured.
pub const TRIAL_GAP: &str = "trial_gap";
/// The number of gaps tried in a search for the write range only. After such a search, the true read range
/// may be longer than the one that was found.
pub const GAPS_TRIED: &str = "gaps_tried";

/// The distance between a UHF tag and the antenna.
pub const DISTANCE: &str = "distance";
pub const POWER: &str = "power";
/// The lowest power at which a UHF tag still answered.
pub const THRESHOLD_POWER: &str = "threshold_power";
pub const SUCCESSES: &str = "successes";
pub const WRITE_TIME: &str = "write_time";
pub const UII_SIZE: &str = "uii_size";

pub const CYCLES: &str = "cycles";
pub const FIRST_FAILING_CYCLE: &str = "first_failing_cycle";

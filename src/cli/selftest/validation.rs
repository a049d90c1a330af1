//! This module is `selftest --save`, which writes the record of the software's validation.

use serde_json::json;

use super::{faults_json, print_faults, risk, test_faults};
use crate::app::selftest::validation::{Validation, platform};
use crate::base::error::Result;
use crate::cli::output::{print, print_json};
use crate::cli::save::SaveOption;
use crate::cli::{Exit, SharedOptions};
use crate::journal::Build;

pub(super) fn validate(
    shared: &SharedOptions,
    seed: u64,
    lots_per_point: u32,
    save: &SaveOption,
) -> Result<Exit> {
    save.check_name_is_for_html()?;
    let (faults, risk) = (test_faults(seed)?, risk::run(seed, lots_per_point)?);
    let validation = Validation { seed, lots_per_point, faults, risk };
    if shared.json {
        let mut result = faults_json(&validation.faults);
        result["verdict"] = json!(validation.verdict());
        result["build"] = json!(Build::THIS);
        result["platform"] = json!(platform());
        result["risk"] = risk::to_json(&validation.risk, seed);
        print_json(&result);
    } else {
        print_faults(&validation.faults);
        print("");
        risk::print_points(&validation.risk, seed);
    }
    save.save_or_print(shared, &validation.to_html(shared.lang())?)?;
    Ok(validation.verdict().into())
}

//! This module is the `inspect` command, which starts the inspection of a lot. It also defines the
//! arguments that `inspect` shares with `plan`.

use std::path::PathBuf;

use clap::Args;

use super::output::print_stderr;
use super::{Exit, SharedOptions, sitting};
use crate::app::enter::Declaration;
use crate::app::start::{self, LotDetails, SamplingOptions};
use crate::app::values::parse_package;
use crate::base::error::Result;
use crate::config::suite::LOT_SUITE;
use crate::format::Package;
use crate::input::ManifestOptions;
use crate::journal::JobDetails;
use crate::sampling::Severity;

/// Inspect a lot by sampling, against DB31/T365.1 or ISO 21007-2
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof inspect                                    a simulated lot of 1,200 tags
  tagproof inspect --fault slow-tag=20%               a simulated lot that is rejected
  tagproof inspect --unissued                         a simulated lot of blank tags
  tagproof inspect --suite jimga-lot                  a simulated lot of UHF tags, by ISO 21007-2
  tagproof inspect list.xlsx --rig rig.toml --lot-id L-0412 --supplier \"Example Tags\"")]
pub struct InspectArgs {
    #[command(flatten)]
    lot: LotArgs,
    /// The lot's number or name
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    lot_id: Option<String>,
    /// The lot was rejected before and has been reworked; it does not count in the switching rules
    #[arg(long)]
    resubmitted: bool,
    /// How the supplier sorted or reworked the resubmitted lot; to conform, it also needs --severity tightened
    #[arg(long, value_name = "TEXT", requires = "resubmitted")]
    reason: Option<String>,
    /// The tags were ordered blank: their data, signature and marking are not judged
    #[arg(long)]
    unissued: bool,
    /// The tags' package: hard or soft [default: taken from each tag's data]
    #[arg(long, value_parser = parse_package)]
    package: Option<Package>,
    /// The supplier's declaration, for iso-lot and jimga-lot; `init` writes a blank one to fill in
    #[arg(long, value_name = "FILE")]
    declaration: Option<PathBuf>,
    #[command(flatten)]
    job_details: JobDetails,
}

/// The arguments that `inspect` and `plan` need to draw a sample.
#[derive(Debug, Args)]
pub struct LotArgs {
    /// The packing list: CSV, TSV, XLSX, or a text file with one UID, EPC or TID on each line
    manifest: Option<PathBuf>,
    /// The number of tags in the lot, if there is no packing list
    #[arg(long, value_name = "N", conflicts_with = "manifest", value_parser = clap::value_parser!(u32).range(start::LOT_SIZES))]
    lot_size: Option<u32>,
    /// The supplier, whose past lots decide the severity of the inspection
    #[arg(long, value_name = "NAME")]
    supplier: Option<String>,
    /// `reduced` allows reduced inspection if the supplier's past lots qualify; `tightened` always uses
    /// tightened inspection
    #[arg(long, value_enum, ignore_case = true)]
    severity: Option<Severity>,
    /// db31-lot, iso-lot, jimga-lot, or a suite file
    #[arg(long, value_name = "SUITE", default_value = LOT_SUITE)]
    suite: String,
    #[command(flatten)]
    manifest_options: ManifestOptions,
}

impl From<LotArgs> for SamplingOptions {
    fn from(arguments: LotArgs) -> Self {
        let LotArgs { manifest, lot_size, supplier, severity, suite, manifest_options } = arguments;
        Self {
            packing_list: manifest.map(|path| (path, manifest_options)),
            lot_size,
            supplier,
            severity,
            suite,
        }
    }
}

impl InspectArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let Self {
            lot,
            lot_id: id,
            resubmitted,
            reason,
            unissued,
            package,
            declaration,
            job_details,
        } = self;
        let declaration = declaration.as_deref().map(Declaration::read).transpose()?;
        let consignment = LotDetails { id, resubmitted, rework: reason, unissued, package };
        let (setup, warnings) =
            start::inspection(&shared.job(job_details), &shared.out, &lot.into(), consignment)?;
        declaration.iter().try_for_each(|declaration| declaration.check_suite(&setup.suites[0]))?;
        warnings.iter().for_each(|warning| print_stderr(shared.translate(warning)));
        sitting::start_run(shared, &setup, declaration.as_ref())
    }
}

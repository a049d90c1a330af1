use std::path::PathBuf;

use clap::Args;

use super::output::remark;
use super::{Exit, Shared, sitting};
use crate::app::enter::Declaration;
use crate::app::start::{self, Consignment, Sampling};
use crate::app::typed::parse_package;
use crate::base::error::Result;
use crate::config::suite::LOT_SUITE;
use crate::format::Package;
use crate::input::ManifestOptions;
use crate::journal::Particulars;
use crate::sampling::Severity;

/// Inspect a lot by sampling, against DB31/T365.1 or ISO 21007-2
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof inspect                                    a simulated lot of 1,200 tags
  tagproof inspect --fault slow-tag=20%               one that is rejected
  tagproof inspect --unissued                         one of blank tags
  tagproof inspect --suite jimga-lot                  one of UHF tags, by ISO 21007-2
  tagproof inspect list.xlsx --rig rig.toml --lot-id L-0412 --supplier \"Example Tags\"")]
pub struct Inspect {
    #[command(flatten)]
    lot: LotArguments,
    /// The lot's own number or name
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    lot_id: Option<String>,
    /// The lot was rejected before and has been reworked; it does not count in the switching rules
    #[arg(long)]
    resubmitted: bool,
    /// The tags were ordered blank: their data, signature and marking are not judged
    #[arg(long)]
    unissued: bool,
    /// hard or soft [default: as each tag's data says]
    #[arg(long, value_parser = parse_package)]
    package: Option<Package>,
    /// The supplier's declaration, for iso-lot and jimga-lot; `init` writes one to fill in
    #[arg(long, value_name = "FILE")]
    declaration: Option<PathBuf>,
    #[command(flatten)]
    particulars: Particulars,
}

/// What `inspect` and `plan` need to draw a sample.
#[derive(Debug, Args)]
pub struct LotArguments {
    /// The packing list: CSV, TSV, XLSX or one UID, EPC or TID a line
    manifest: Option<PathBuf>,
    /// The number of tags, where there is no packing list
    #[arg(long, value_name = "N", conflicts_with = "manifest", value_parser = clap::value_parser!(u32).range(start::LOT_SIZES))]
    lot_size: Option<u32>,
    /// Whose past lots set the severity
    #[arg(long, value_name = "NAME")]
    supplier: Option<String>,
    /// `reduced` consents to it where the supplier's record allows; `tightened` imposes it
    #[arg(long, value_enum, ignore_case = true)]
    severity: Option<Severity>,
    /// db31-lot, iso-lot, jimga-lot, or a suite file
    #[arg(long, value_name = "SUITE", default_value = LOT_SUITE)]
    suite: String,
    #[command(flatten)]
    manifest_options: ManifestOptions,
}

impl From<LotArguments> for Sampling {
    fn from(typed: LotArguments) -> Self {
        let LotArguments { manifest, lot_size, supplier, severity, suite, manifest_options } =
            typed;
        Self {
            packing_list: manifest.map(|path| (path, manifest_options)),
            lot_size,
            supplier,
            severity,
            suite,
        }
    }
}

impl Inspect {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        let Self { lot, lot_id: id, resubmitted, unissued, package, declaration, particulars } =
            self;
        let declaration = declaration.as_deref().map(Declaration::read).transpose()?;
        let consignment = Consignment { id, resubmitted, unissued, package };
        let (setup, warnings) =
            start::inspection(&shared.job(particulars), &shared.out, &lot.into(), consignment)?;
        declaration.iter().try_for_each(|declaration| declaration.fit(&setup.suites[0]))?;
        warnings.iter().for_each(|warning| remark(shared.say(warning)));
        sitting::begin(shared, &setup, declaration.as_ref())
    }
}

use std::path::PathBuf;

use clap::Args;

use super::output::remark;
use super::{Exit, Shared, sitting};
use crate::app::supplier::{self, History};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::config::suite::{self, LOT_SUITE, Suite};
use crate::engine::lot::{self, Delivery, Severities};
use crate::format::Package;
use crate::input::{Manifest, ManifestOptions};
use crate::journal::Store;
use crate::journal::{Lot, Particulars};
use crate::sampling::Severity;

const SIMULATED_LOT_SIZE: u32 = 1200;
const EARLIER_LOTS_SHOWN: usize = 20;

/// Inspect a lot by sampling, against DB31/T365.1 Table 12
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof inspect                                    a simulated lot of 1,200 tags
  tagproof inspect --fault slow-tag=20%               one that is rejected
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
    /// hard or soft [default: as each tag's data says]
    #[arg(long, value_parser = lot::entries::parse_package)]
    package: Option<Package>,
    #[command(flatten)]
    particulars: Particulars,
}

/// What `inspect` and `plan` need to draw a sample.
#[derive(Debug, Args)]
pub struct LotArguments {
    /// The packing list: CSV, TSV, XLSX or one UID a line
    pub manifest: Option<PathBuf>,
    /// The number of tags, where there is no packing list
    #[arg(long, value_name = "N", conflicts_with = "manifest", value_parser = clap::value_parser!(u32).range(2..=1_000_000_000))]
    lot_size: Option<u32>,
    /// Whose past lots set the severity
    #[arg(long, value_name = "NAME")]
    supplier: Option<String>,
    /// `reduced` consents to it where the supplier's record allows; `tightened` imposes it
    #[arg(long, value_enum, ignore_case = true)]
    pub severity: Option<Severity>,
    /// A suite file in place of the built-in one
    #[arg(long, value_name = "FILE", default_value = LOT_SUITE)]
    suite: String,
    #[command(flatten)]
    manifest_options: ManifestOptions,
}

impl LotArguments {
    pub fn delivery(&self) -> Result<Option<Delivery>> {
        let listed = self
            .manifest
            .as_ref()
            .map(|path| Manifest::read(path, &self.manifest_options))
            .transpose()?;
        Ok(listed.map(Delivery::Listed).or(self.lot_size.map(Delivery::Counted)))
    }

    /// In a `rehearsal` no real lot is judged, so any severity may simply be asked for.
    pub fn draw(
        &self,
        shared: &Shared,
        delivery: &Delivery,
        seed: u64,
        rehearsal: bool,
    ) -> Result<(Suite, Lot)> {
        let suite = suite::load(&self.suite, &shared.set)?;
        if suite.stages.is_empty() {
            return Err(Error::Input(format!(
                "{0} has no stages; use `tagproof run {0}`",
                self.suite
            )));
        }
        let mut history = match (&self.supplier, Store::open(&shared.out)?) {
            (Some(name), Some(store)) => supplier::history(&store, name)?,
            _ => History::default(),
        };
        let classes =
            suite.classes.iter().filter(|class| !class.further).map(|class| class.name.as_str());
        let severities: Severities = match self.severity {
            Some(asked) if rehearsal && history.lots.is_empty() => {
                classes.map(|class| (class.to_owned(), asked)).collect()
            }
            asked => history.severities(classes, asked)?,
        };
        history.lots.drain(..history.lots.len().saturating_sub(EARLIER_LOTS_SHOWN));
        let lot = lot::plan(&suite, delivery, &severities, seed);
        Ok((suite, Lot { supplier: self.supplier.clone(), history: history.lots, ..lot }))
    }
}

impl Inspect {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        if self.lot.manifest.is_some() && shared.rig.is_empty() {
            return Err(Error::input(
                "a packing list needs an explicit --rig, so that no real lot is certified on the simulator by accident; \
                 to rehearse, add --rig sim",
            ));
        }
        let rigs = shared.rigs()?;
        let simulated = rigs[0].reader.port.is_simulated();
        let delivery =
            self.lot.delivery()?.or(simulated.then_some(Delivery::Counted(SIMULATED_LOT_SIZE)));
        let delivery =
            delivery.ok_or_else(|| Error::input("give the lot's packing list, or --lot-size"))?;
        let seed = shared.seed();
        let (suite, lot) = self.lot.draw(shared, &delivery, seed, simulated)?;
        let mut lot =
            Lot { id: self.lot_id, resubmitted: self.resubmitted, package: self.package, ..lot };

        if let Some(store) = Store::open(&shared.out)? {
            lot.earlier_draws = supplier::earlier_draws(&store, &lot, simulated)?;
        }
        if !lot.earlier_draws.is_empty() && !lot.resubmitted {
            let runs = Text::list(&lot.earlier_draws);
            remark(shared.say(&text!("This lot was drawn before, in {runs}. The report will say so; to go on with that run, use resume.", runs)));
        }
        sitting::begin(shared, &shared.setup(rigs, vec![suite], Some(lot), seed, self.particulars)?)
    }
}

//! These tests show that the checks also work on a Type C tag, which has a TID, an EPC and memory banks in
//! place of a UID.

use rstest::rstest;

use crate::base::hex;
use crate::base::outcome::Verdict;
use crate::base::tag::{Bank, Memory, TagId};
use crate::bench::check::{Tag, data_format};
use crate::bench::prompt::NoOperator;
use crate::bench::prompter::{PromptContext, Prompter};
use crate::bench::{Bench, BenchSettings};
use crate::config::Permission;
use crate::device::link::Wire;
use crate::device::link::script::scripted;
use crate::device::reader::{Reader, ReaderInfo, Result};
use crate::format::Options;
use crate::journal::{Journal, Store};
use crate::rules::tests::journal::TestLab;

const TID: &str = "E28011700000020A1B2C3D4E";

/// A reader that has one tag, whose memory is held in this struct.
struct InMemoryReader(Memory, Wire);

impl Reader for InMemoryReader {
    fn connect(&mut self) -> Result<()> {
        Ok(())
    }

    fn info(&self) -> ReaderInfo {
        ReaderInfo::default()
    }

    fn identify(&mut self) -> Result<TagId> {
        Ok(format!("{TID}/{}", hex::compact(&self.0.epc)).try_into().unwrap())
    }

    fn memory_size(&mut self) -> Result<Option<usize>> {
        Ok(Some(self.0.user.len()))
    }

    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>> {
        Ok(self.0.user[offset..][..length].to_vec())
    }

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()> {
        self.0.user[offset..][..data.len()].copy_from_slice(data);
        Ok(())
    }

    fn read_bank(&mut self, bank: Bank) -> Result<Vec<u8>> {
        Ok(self.0.bank_mut(bank).clone())
    }

    fn wire(&mut self) -> &mut Wire {
        &mut self.1
    }
}

/// Returns the memory of a JIMGA tag, whose data fills all its 64 bytes.
fn memory(epc: &str) -> Memory {
    let vector = include_str!("../../../fixtures/vectors/jimga.jsonl").lines().next().unwrap();
    let vector: serde_json::Value = serde_json::from_str(vector).unwrap();
    let [user, epc, tid] =
        [vector["hex"].as_str().unwrap(), epc, TID].map(|digits| hex::parse(digits).unwrap());
    Memory { user, epc, tid }
}

fn with_tag<T>(memory: Memory, work: impl FnOnce(&mut Tag<'_>) -> T) -> T {
    let facts = BenchSettings { allowed: vec![Permission::Overwrite], ..BenchSettings::default() };
    let prompter = Prompter::new(Box::new(NoOperator), PromptContext::default());
    let mut bench =
        Bench::new(0, (Box::new(InMemoryReader(memory, scripted(&[]))), None), prompter, facts);
    let journal =
        Journal::begin(Store::in_memory().unwrap(), &TestLab::with_lot_of(5).record.setup).unwrap();
    work(&mut Tag::open(&mut bench, &journal, &Options::default()).unwrap())
}

#[rstest]
#[case::unchanged("3300", Verdict::Pass)]
#[case::a_bit_of_the_epc_is_lost("3100", Verdict::Fail)]
fn every_bank_is_compared_with_the_baseline(#[case] epc: &str, #[case] expected: Verdict) {
    assert_eq!(
        with_tag(memory(epc), |tag| tag.prove_intact(&memory("3300")).unwrap().verdict),
        expected
    );
}

#[test]
fn the_epc_is_judged_with_the_data() {
    let outcome =
        with_tag(memory("300000000000000000000000"), |tag| data_format::check(tag).unwrap());
    let findings = [vec![outcome.message], outcome.warnings].concat();
    assert!(findings.iter().any(|finding| finding.en().contains("GRAI")), "{findings:?}");
}

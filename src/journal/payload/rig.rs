//! This module holds the stored form of a rig.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::stored_form::{NotStored, StoredForm, stored_struct, stored_unchanged};
use crate::base::climate::Degrees;
use crate::base::uid::Uid;
use crate::config::rig::{
    Amount, Axis, ClimateSection, DecisionRule, Driver, Equipment, Lab, Mounting, Port,
    PositionerDriver, PositionerSection, ReaderSection, Rig, SimulatorSection, TagSection,
    Uncertainty,
};
use crate::device::link::Parity;
use crate::device::modbus::{Dialect, RegisterMap};
use crate::device::probe::{NumberType, Register, WordOrder};
use crate::device::reader::apdu::CommandSet;
use crate::device::reader::feig::frame::FrameFormat;
use crate::device::reader::modbus::{ByteOrder, Presence, Profile, UidOrder};

stored_unchanged!(Axis, ByteOrder, CommandSet, Date, DecisionRule, Dialect, Driver, FrameFormat);
stored_unchanged!(Degrees, Mounting, NumberType, WordOrder);
stored_unchanged!(Parity, Port, PositionerDriver, RegisterMap, Uid, UidOrder);

stored_struct!(StoredRig for Rig {
    reader: StoredReader,
    tag: StoredTag,
    #[serde(rename = "stage")]
    positioner: StoredPositioner,
    climate: Option<StoredClimate>,
    lab: StoredLab,
    simulator: StoredSimulator,
});

stored_struct!(StoredReader for ReaderSection {
    driver: Driver,
    port: Port,
    name: Option<String>,
    baud: Option<u32>,
    parity: Option<Parity>,
    stop_bits: Option<u32>,
    address: Option<u32>,
    timeout_ms: Option<u32>,
    pause_ms: Option<u32>,
    connect_delay_ms: Option<u32>,
    tray_size: Option<u32>,
    antenna: Option<u32>,
    power_dbm: Option<f64>,
    antenna_gain_dbi: Option<f64>,
    cable_loss_db: Option<f64>,
    dialect: Option<Dialect>,
    register_map: Option<RegisterMap>,
    echo: Option<bool>,
    max_words: Option<u32>,
    frame: Option<FrameFormat>,
    commands: Option<CommandSet>,
    #[serde(default)]
    allow_tpdu: bool,
    #[serde(default)]
    simulated: bool,
    profile: Option<StoredProfile>,
});

stored_struct!(StoredProfile for Profile {
    memory_address: u16,
    memory_words: u32,
    uid_address: u16,
    uid_order: Option<UidOrder>,
    byte_order: ByteOrder,
    max_read_words: Option<u32>,
    max_write_words: Option<u32>,
    no_tag_exception: Option<u8>,
    presence: Option<StoredPresence>,
});

stored_struct!(StoredPresence for Presence {
    address: u16,
    mask: u16,
});

stored_struct!(StoredTag for TagSection {
    memory_bytes: Option<u32>,
    block_bytes: Option<u32>,
    reference_uid: Option<Uid>,
    reference_range_mm: Option<f64>,
    distance_m: Option<f64>,
    mounting: Option<Mounting>,
});

stored_struct!(StoredPositioner for PositionerSection {
    driver: PositionerDriver,
    port: Option<Port>,
    baud: Option<u32>,
    axis: Axis,
    home: Option<String>,
    keeps_position: bool,
    gap_at_origin_mm: Option<f64>,
    reversed: bool,
    min_gap_mm: Option<f64>,
    max_gap_mm: Option<f64>,
    feed_mm_per_min: Option<f64>,
});

stored_struct!(StoredClimate for ClimateSection {
    port: Port,
    name: Option<String>,
    address: Option<u32>,
    baud: Option<u32>,
    parity: Option<Parity>,
    stop_bits: Option<u32>,
    timeout_ms: Option<u32>,
    interval_s: Option<u32>,
    stages: Option<Vec<String>>,
    temperature: Option<StoredRegister>,
    humidity: Option<StoredRegister>,
});

stored_struct!(StoredRegister for Register {
    register: u16,
    function: Option<u32>,
    number: NumberType,
    word_order: WordOrder,
    scale: Option<f64>,
    unit: Option<Degrees>,
});

stored_struct!(StoredLab for Lab {
    name: Option<String>,
    address: Option<String>,
    contact: Option<String>,
    logo: Option<String>,
    place: Option<String>,
    operator: Option<String>,
    reviewed_by: Option<String>,
    authorised_by: Option<String>,
    statements: Option<Vec<String>>,
    statements_zh: Option<Vec<String>>,
    field_strength: Option<f64>,
    decision_rule: Option<DecisionRule>,
    uncertainty: StoredUncertainty,
    equipment: Vec<StoredEquipment>,
    #[serde(skip)]
    people: NotStored,
});

stored_struct!(StoredUncertainty for Uncertainty {
    time_ms: Option<f64>,
    range_mm: Option<f64>,
    size_mm: Option<f64>,
    coverage_factor: Option<f64>,
    #[serde(default)]
    named: BTreeMap<String, StoredAmount>,
});

impl Default for StoredUncertainty {
    fn default() -> Self {
        Self::from_live(Uncertainty::default())
    }
}

stored_struct!(StoredAmount for Amount {
    value: f64,
    unit: String,
});

impl StoredForm<BTreeMap<String, Amount>> for BTreeMap<String, StoredAmount> {
    fn from_live(live: BTreeMap<String, Amount>) -> Self {
        live.into_iter().map(|(name, amount)| (name, StoredAmount::from_live(amount))).collect()
    }

    fn into_live(self) -> BTreeMap<String, Amount> {
        self.into_iter().map(|(name, amount)| (name, amount.into_live())).collect()
    }
}

stored_struct!(StoredEquipment for Equipment {
    name: String,
    serial: Option<String>,
    calibration: Option<String>,
    calibration_due: Option<Date>,
    stages: Option<Vec<String>>,
    #[serde(default)]
    uncertainty: StoredUncertainty,
    #[serde(default)]
    is_from_lab_file: bool,
});

stored_struct!(StoredSimulator for SimulatorSection {
    real_time: bool,
    chip: Option<String>,
});

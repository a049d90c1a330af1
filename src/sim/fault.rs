//! This module is the catalogue of simulated faults. Each fault is a cause that the simulator models, and
//! `selftest` verifies that it has the expected effect on the checks.

use std::str::FromStr;

use serde::Serialize;

use crate::base::error::suggestion;
use crate::base::text::{Text, text};

/// The part of the simulated bench that has the fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FaultyPart {
    /// The tags. The fault may be limited to a share of them.
    Tag,
    Reader,
    /// A reader, on Modbus TCP only.
    TcpReader,
    /// An LLRP reader. The driver must tolerate the fault or report it. No suite judges the reader.
    #[serde(rename = "llrp")]
    LlrpReader,
    /// The line to the reader. The fault may be limited to a share of the answers.
    Line,
    /// A tray of tags, or the reader under it.
    Tray,
    /// The antenna, the chamber or the operator.
    Rig,
}

/// The effect that a fault must have on the results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExpectedEffect {
    /// This check fails.
    Fails(&'static str),
    /// This check is inconclusive, and no tag is failed.
    Inconclusive(&'static str),
    /// This check notes a deviation, and no tag is failed.
    Deviates(&'static str),
    /// Every check passes despite the fault.
    Harmless,
}

impl ExpectedEffect {
    /// Returns the id of the affected check.
    pub fn check(self) -> Option<&'static str> {
        match self {
            Self::Fails(id) | Self::Inconclusive(id) | Self::Deviates(id) => Some(id),
            Self::Harmless => None,
        }
    }
}

macro_rules! catalogue {
    ($($part:ident { $($fault:ident $name:literal $effect:expr, $cause:literal;)* })*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Fault { $($($fault,)*)* }

        pub const CATALOGUE: &[CatalogueEntry] = {
            use ExpectedEffect::*;
            &[$($(CatalogueEntry {
                fault: Fault::$fault, name: $name, part: FaultyPart::$part, effect: $effect, cause: $cause,
            },)*)*]
        };
    };
}

/// One fault's entry in [`CATALOGUE`].
#[derive(Debug, Clone, Copy)]
pub struct CatalogueEntry {
    pub fault: Fault,
    /// The name that `--fault` takes. It also seeds the choice of faulty tags, so it must not change.
    pub name: &'static str,
    pub part: FaultyPart,
    pub effect: ExpectedEffect,
    /// The description that `selftest --list` shows.
    pub cause: &'static str,
}

catalogue! {
    Tag {
        SlowTag "slow-tag" Fails("timing.operation"), "takes a quarter of a second to power up";
        SometimesSlow "sometimes-slow" Fails("timing.operation"), "is as slow as slow-tag on about half of its placements";
        SlowWrites "slow-writes" Fails("timing.operation"), "takes 2 s to write, which is longer than the time-out";
        ShortRange "short-range" Fails("range.distance"), "is detuned by the metal beneath it";
        ShortWriteRange "short-write-range" Fails("range.distance"), "needs a far stronger field to write than to read";
        WearsOut "wears-out" Fails("endurance.cycles"), "has a cell that sticks within 500 writes";
        WearsOutLate "wears-out-late" Fails("endurance.cycles"), "has a cell that sticks after 9,000 writes";
        WriteDisturb "write-disturb" Fails("endurance.cycles"), "loses a bit of the next block when written often";
        ForgetsWrites "forgets-writes" Fails("endurance.cycles"), "forgets every write when it loses power";
        DropsWrites "drops-writes" Fails("endurance.cycles"), "acknowledges two writes in three and does not store them, from its 500th";
        NeedsRetries "needs-retries" Fails("endurance.cycles"), "fails one block write in 40, once a block has had 80";
        DeadServiceZones "dead-service-zones" Fails("endurance.cycles"), "acknowledges writes to bytes 161 to 208, and stores nothing";
        BadDate "bad-date" Fails("data-format.record"), "was issued on 30 February";
        BlankSignature "blank-signature" Fails("data-format.record"), "was never signed";
        ForgedSignature "forged-signature" Fails("data-format.record"), "had its gas changed after signing";
        ClonedTag "cloned-tag" Fails("data-format.record"), "holds a copy of another tag's memory";
        SmallMemory "small-memory" Fails("data-format.record"), "has too little memory: 112 bytes, for DB31";
        BadUid "bad-uid" Fails("data-format.record"), "has a UID that does not begin with E0h";
        WeakLock "weak-lock" Fails("data-format.lock"), "acknowledges a lock, and stays writable";
        DeadTag "dead-tag" Fails("db31-lot.baseline"), "has a broken antenna";
        LockedTag "locked-tag" Fails("db31-lot.baseline"), "has every block locked";
        BlankTag "blank-tag" Fails("data-format.record"), "was never written to";
        HistoryLocked "history-locked" Fails("data-format.record"), "has a locked block in its filling zone";
        ReservedLocked "reserved-locked" Harmless, "has the first block of its reserved zone locked";
        ReservedInUse "reserved-in-use" Harmless, "holds its owner's data in the reserved zone";
        FullTag "full-tag" Harmless, "holds its owner's data and a full history, and has no free byte";
        UvSensitive "uv-sensitive" Fails("db31-lot.ultraviolet"), "loses a bit under ultraviolet light";
        XraySensitive "xray-sensitive" Fails("db31-lot.x-ray"), "loses a bit under X-rays";
        XrayFreezesBits "xray-freezes-bits" Fails("db31-lot.x-ray"), "cannot change bits 4 and 6 of any byte after X-rays";
        XrayBlocksWrites "xray-blocks-writes" Fails("db31-lot.x-ray"), "refuses writes to bytes 209 to 224 after X-rays";
        EsdSensitive "esd-sensitive" Fails("db31-lot.electrostatic"), "is destroyed by 4 kV";
        MagnetSensitive "magnet-sensitive" Fails("db31-lot.magnetic"), "is destroyed by a strong magnet";
        ColdSensitive "cold-sensitive" Fails("db31-lot.working-cold"), "is silent below -5 C";
        SometimesColdSensitive "sometimes-cold-sensitive" Fails("db31-lot.working-cold"), "is silent below -5 C on about half of its placements";
        HeatSensitive "heat-sensitive" Fails("db31-lot.working-hot"), "is silent above 45 C";
        DrySensitive "dry-sensitive" Fails("db31-lot.humidity-low"), "is silent in very dry air";
        DampSensitive "damp-sensitive" Fails("db31-lot.humidity-high"), "is silent in damp air";
        FrostCracks "frost-cracks" Fails("db31-lot.storage-cold"), "is destroyed below -18 C";
        OvenErases "oven-erases" Fails("db31-lot.storage-hot-hard"), "loses a bit above 100 C";
        SoftOvenErases "soft-oven-erases" Fails("db31-lot.storage-hot-soft"), "has a soft package, and loses a bit above 70 C";
        Warps "warps" Fails("db31-lot.shape"), "has a package that warps in the oven";
        Oversize "oversize" Fails("db31-lot.size"), "is wider than the drawing allows";
        RoughFinish "rough-finish" Fails("db31-lot.finish"), "has burrs";
        WrongColour "wrong-colour" Fails("db31-lot.colour"), "has another gas's colour";
        Unmarked "unmarked" Fails("db31-lot.marking"), "has no printed code";
        InkMarking "ink-marking" Fails("db31-lot.marking-method"), "is marked in ink on its surface";
        Misprinted "misprinted" Fails("db31-lot.serial"), "has a printed serial number that differs from the stored one";
        MetalClip "metal-clip" Fails("db31-lot.fixing"), "is fixed with a steel clip";
        PoorFit "poor-fit" Fails("db31-lot.fit"), "was made for a smaller cylinder";
        NoUidPledge "no-uid-pledge" Fails("db31-lot.unique-uids"), "has a chip whose maker may use a UID twice";
        Unregistered "unregistered" Fails("iso-lot.allocation"), "has an identity that no registration body allocated";
        OwnMakersCode "own-makers-code" Fails("iso-lot.makers-code"), "names the cylinder's maker by a code of the supplier's own";
        OtherCylinder "other-cylinder" Fails("iso-lot.stamp"), "is not on the cylinder that it describes";
        Transferable "transferable" Fails("db31-lot.anti-transfer"), "comes off a cylinder in one piece";
        ShortRetention "short-retention" Fails("db31-lot.retention"), "is rated for five years";
        BadUii "bad-uii" Fails("data-format.record"), "has a UII that is not a GRAI-96";
        NoTidSerial "no-tid-serial" Harmless, "has no serial number in its TID, so is known by its EPC";
        SlowAir "slow-air" Fails("iso-lot.air-interface"), "is declared to answer at a bit rate that clause 8.3 does not have";
        Undocumented "undocumented" Fails("iso-lot.protocol"), "has a protocol that no document describes";
        IndoorRating "indoor-rating" Fails("iso-lot.service"), "is rated from 0 C, and its cylinder stands out of doors";
    }
    Reader {
        CrcHighFirst "crc-high-first" Fails("modbus.crc"), "sends the CRC's high byte first";
        WrongCrc "wrong-crc" Fails("modbus.crc"), "leaves the address out of the CRC";
        WrongReplyAddress "wrong-reply-address" Fails("modbus.answer-address"), "always answers as address 1";
        PlainExceptions "exception-without-high-bit" Fails("modbus.answer-form"), "leaves the high bit out of an exception's function code";
        WordCountAsByteCount "word-count-as-byte-count" Fails("modbus.read-words"), "counts words in the byte count";
        MixedDialect "mixed-dialect" Fails("modbus.dialect"), "answers register reads in the other dialect";
        NoFunction04 "no-function-04" Fails("modbus.read-input-words"), "does not support function 04";
        Function04Differs "function-04-differs" Fails("modbus.read-input-words"), "reads zeros with function 04";
        ReadsFromBlockStart "reads-from-block-start" Fails("modbus.read-addressing"), "rounds a read down to its block";
        ShortReadLimit "short-read-limit" Fails("modbus.read-largest"), "reads 100 words at most";
        SwappedBytes "swapped-bytes" Fails("modbus.byte-order"), "puts the earlier tag byte in the low half";
        HidesLastWord "hides-last-word" Fails("modbus.memory-end"), "is one word short at the end of memory";
        ReadsPastEnd "reads-past-end" Fails("modbus.memory-end"), "returns zeros past the end of memory";
        WriteWordIgnored "write-word-ignored" Fails("modbus.write-word"), "acknowledges function 06 and writes nothing";
        WriteWordOldValue "write-word-old-value" Fails("modbus.write-word"), "answers function 06 with the old value";
        DropsLastWord "drops-last-word" Fails("modbus.write-words"), "leaves out the last word of a long write";
        WriteCountInBytes "write-count-in-bytes" Fails("modbus.write-words"), "answers function 10 with a byte count";
        ShortWriteLimit "short-write-limit" Fails("modbus.write-largest"), "writes 100 words at most";
        ClobbersBlock "clobbers-block" Fails("modbus.shared-block"), "zeroes the rest of a block that it writes in part";
        WritesPastEnd "writes-past-end" Fails("modbus.write-past-end"), "writes what fits, then reports the bad address";
        DirtyBitPadding "dirty-bit-padding" Fails("modbus.read-bits"), "fills a bit answer's spare bits with ones";
        NoFunction02 "no-function-02" Fails("modbus.read-inputs"), "does not support function 02";
        StuckLed "stuck-led" Fails("modbus.write-bit"), "cannot turn a status bit off";
        WriteBitsIgnored "write-bits-ignored" Fails("modbus.write-bits"), "acknowledges function 0F and writes nothing";
        WriteBitsReversed "write-bits-reversed" Fails("modbus.bit-order"), "writes a run of bits in reverse order";
        StatusBitsAliased "status-bits-aliased" Fails("modbus.status-bits"), "decodes only two bits of a status address";
        TagBitsReversed "tag-bits-reversed" Fails("modbus.tag-bits"), "numbers a tag word's bits from the top";
        TypeNotReported "type-not-reported" Fails("modbus.tag-select"), "leaves 10h in the type octet after detection";
        TimeBaseForgotten "time-base-forgotten" Fails("modbus.time-base"), "does not keep the time base";
        NoDetectionWait "no-detection-wait" Fails("modbus.detection-timeout"), "gives up on detection at once";
        StaleWithoutTag "stale-without-tag" Fails("modbus.no-tag"), "returns zeros when no tag is there";
        CachesTag "caches-tag" Fails("modbus.no-tag"), "answers reads from its copy of the last tag, even when the tag has gone";
        SerialWordsSwapped "serial-words-swapped" Fails("modbus.serial-number"), "swaps the bytes in each word of the UID";
        TagIdUnstable "tag-id-unstable" Fails("modbus.tag-id"), "returns a counter as the tag ID";
        VersionFails "version-fails" Fails("modbus.versions"), "answers a version read with exception 04";
        ReadOnlyAcknowledged "read-only-acknowledged" Fails("modbus.read-only"), "acknowledges writes to read-only registers";
        PasswordReadable "password-readable" Fails("modbus.write-only"), "lets the password be read";
        PasswordByFunction06 "password-by-function-06" Fails("modbus.password"), "takes a one-word password";
        ReservedReadable "reserved-readable" Fails("modbus.reserved"), "returns zeros from the reserved range";
        AddressRegisterWrong "address-register-wrong" Fails("modbus.address-register"), "reads its address register as 1";
        AnswersFromNewAddress "answers-from-new-address" Fails("modbus.change-address"), "answers an address change from the new address";
        AddressChangeIgnored "address-change-ignored" Fails("modbus.change-address"), "acknowledges an address change, and keeps its old address";
        LineChangeAnswered "line-change-answered" Fails("modbus.change-line"), "acknowledges a change of line settings";
        LineChangeIgnored "line-change-ignored" Fails("modbus.change-line"), "keeps its line settings";
        SilentOnUnknownFunction "silent-on-unknown-function" Fails("modbus.unknown-function"), "ignores a function that it does not support";
        CountGetsAddressError "count-gets-address-error" Fails("modbus.read-count"), "answers a bad word count with exception 02";
        IgnoresByteCount "ignores-byte-count" Fails("modbus.write-count"), "does not compare byte count and word count";
        AcceptsNoBits "accepts-no-bits" Fails("modbus.bit-count"), "accepts a count of 0 bits";
        AnyBitValue "any-bit-value" Fails("modbus.bit-value"), "takes any non-zero value as on";
        AddressCheckedFirst "address-checked-first" Fails("modbus.exception-order"), "checks the address before the count";
        IgnoresCrc "ignores-crc" Fails("modbus.bad-crc"), "does not check a request's CRC";
        ReportsBadCrc "reports-bad-crc" Fails("modbus.bad-crc"), "answers a bad CRC with an exception";
        HangsOnBadCrc "hangs-on-bad-crc" Fails("modbus.bad-crc"), "hangs on a frame with a bad CRC, until it is switched off";
        HangsOnUnknownFunction "hangs-on-unknown-function" Fails("modbus.unknown-function"), "hangs on a function that it does not support, until it is switched off";
        JoinsCutFrames "joins-cut-frames" Fails("modbus.cut-frame"), "joins the parts of a frame across a long silence";
        AnswersAnyAddress "answers-any-address" Fails("modbus.other-address"), "answers other devices' requests";
        ObeysAnyAddress "obeys-any-address" Fails("modbus.other-address"), "silently carries out other devices' writes";
        AnswersBroadcast "answers-broadcast" Fails("modbus.broadcast"), "answers a broadcast";
        IgnoresBroadcast "ignores-broadcast" Fails("modbus.broadcast"), "does not carry out a broadcast";
        DeafAfterBadFrame "deaf-after-bad-frame" Fails("modbus.recovery"), "misses the request after a bad frame";
        SlowReader "slow-reader" Fails("modbus.response-time"), "takes 1.1 s to write a single word";
        DropsWhenBusy "drops-when-busy" Fails("modbus.burst"), "loses every 20th request in a series of similar ones";
    }
    TcpReader {
        FixedTransaction "fixed-transaction" Fails("modbus.tcp-header"), "always answers with transaction 0";
        ShortTransaction "short-transaction" Fails("modbus.tcp-header"), "echoes only the transaction's low byte";
        LengthWithoutUnit "length-without-unit" Fails("modbus.tcp-header"), "leaves the unit out of the length";
        AnyProtocol "any-protocol" Fails("modbus.tcp-protocol"), "serves frames of another protocol";
        NoReassembly "no-reassembly" Fails("modbus.tcp-segments"), "drops a request that arrives in two segments";
    }
    LlrpReader {
        Keepalives "llrp-keepalives" Harmless, "disconnects when three keepalives go unanswered";
        VendorParameters "llrp-vendor-parameters" Harmless, "adds parameters of its own, and sends every EPC in the long form";
        LeftoverSpecs "llrp-leftover-specs" Harmless, "has an earlier client's ROSpec, report, and AccessSpec that writes to any tag";
        LinkDrops "llrp-link-drops" Harmless, "drops each connection at its 211th request";
        FewWords "llrp-few-words" Harmless, "reads eight words at a time, and writes two";
        MissedCommands "llrp-missed-commands" Harmless, "misses 5% of the tags' answers, even to a write that succeeded";
        ReportsOvertake "llrp-reports-overtake" Harmless, "reports on a ROSpec before it confirms its start";
        LowPower "llrp-low-power" Harmless, "transmits 27 dBm at most";
        OtherBand "llrp-other-band" Harmless, "hops through the band of the United States";
        HeldByAnother "llrp-held" Inconclusive("data-format.record"), "is in use by another client";
        NoAntenna "llrp-no-antenna" Inconclusive("data-format.record"), "has no antenna plugged in";
    }
    Line {
        Echo "echo" Harmless, "the adapter echoes each request";
        StrayBytes "stray-bytes" Harmless, "00h or FFh appears around answers";
        SplitAnswers "split-answers" Harmless, "answers arrive in parts, 20 ms apart";
        LateAnswers "late-answers" Harmless, "an answer arrives after its time-out (2% unless set)";
        LostAnswers "lost-answers" Harmless, "an answer is lost (2% unless set)";
        DamagedAnswers "damaged-answers" Harmless, "an answer has a bit flipped (2% unless set)";
        GatewayTimeouts "gateway-timeouts" Harmless, "a gateway answers 0Bh in the reader's place (2% unless set)";
        BusyAfterWrites "busy-after-writes" Harmless, "requests get exception 06 for 100 ms after each write";
        ClosesAfterAnswers "closes-after-answers" Harmless, "the server closes the connection after an answer";
        DeafAfterConnecting "deaf-after-connecting" Harmless, "the server ignores the first second of each connection; needs connect_delay_ms";
        NeedsPause "needs-pause" Harmless, "a request within 10 ms of the last answer is missed; needs pause_ms";
        UnaskedBytes "unasked-bytes" Harmless, "the server sends its heartbeat around an answer";
        OddStatus "odd-status" Harmless, "a PC/SC reader answers with status 6F00h (2% unless set)";
    }
    Tray {
        StackedTags "stacked-tags" Harmless, "a tag lies on its neighbour, and each detunes the other (5% unless set)";
        StrangerOnTheTray "stranger-on-tray" Harmless, "a tag of another lot lies on the tray";
        SmallTagBuffer "small-tag-buffer" Harmless, "the reader holds five tags, and answers more with status 93h";
        ShallowAnticollision "shallow-anticollision" Harmless, "the reader gives up on tags that share a slot, with status 83h";
    }
    Rig {
        DeadLine "dead-line" Inconclusive("modbus.contact"), "nothing ever answers";
        GatewayWithoutPath "gateway-without-path" Inconclusive("modbus.contact"), "a gateway answers every request with 0Ah";
        EndlessNoise "endless-noise" Inconclusive("timing.operation"), "data arrives on the line without end";
        Unplugged "unplugged" Inconclusive("endurance.cycles"), "the adapter is pulled out after 150 requests";
        NoTag "no-tag" Inconclusive("data-format.record"), "the antenna is empty";
        TwoTags "two-tags" Inconclusive("timing.operation"), "a second tag lies in the field";
        WeakField "weak-field" Inconclusive("db31-lot.rig"), "the antenna gives less than half of its field";
        FieldWeakens "field-weakens" Inconclusive("db31-lot.rig"), "the antenna loses about 12 mm of range, from the second sampled tag of a sitting";
        LinkSlows "link-slows" Inconclusive("db31-lot.rig"), "each request takes 300 ms more, from the second sampled tag of a sitting";
        Interference "interference" Inconclusive("endurance.cycles"), "noise in the field spoils one block write in 250, to any tag";
        PositionerAlarm "stage-alarm" Inconclusive("range.distance"), "a GRBL positioner hits its limit switch at 15 mm";
        PositionerRestarts "positioner-restarts" Inconclusive("range.distance"), "a GRBL controller restarts after its third move";
        PositionerDisplaced "positioner-displaced" Harmless, "a GRBL controller starts with its coordinate at 42 mm";
        PositionerLocked "positioner-locked" Harmless, "a grblHAL controller starts in ALARM:11, until it is homed";
        PositionerSlow "positioner-slow" Harmless, "a GRBL controller limits the feed rate to 60 mm a minute";
        WarmAfternoons "warm-afternoons" Deviates("db31-lot.room"), "the test room grows warm on the days after conditioning";
        WarmRoom "warm-room" Inconclusive("db31-lot.conditioning"), "the test room is at 29 C";
        HastyOperator "hasty-operator" Inconclusive("db31-lot.conditioning"), "the operator cuts each dwell short";
        ChamberDips "chamber-dips" Harmless, "a chamber with a probe leaves its window for 15 minutes, half an hour in";
        DeadProbe "dead-probe" Harmless, "the climate probe never answers, so dwells are entered by hand";
        HotOven "hot-oven" Inconclusive("db31-lot.storage-hot-hard"), "the oven runs 40 degrees too hot, and destroys tags";
    }
}

impl Fault {
    pub fn catalogue_entry(self) -> &'static CatalogueEntry {
        &CATALOGUE[self as usize]
    }

    pub fn needs_a_uhf_reader(self) -> bool {
        self.catalogue_entry().part == FaultyPart::LlrpReader
            || matches!(self, Self::BadUii | Self::NoTidSerial)
    }
}

/// A fault that the user has asked for with `--fault NAME[=SHARE%]`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct InjectedFault {
    pub fault: Fault,
    pub percent: Option<f64>,
}

impl FromStr for InjectedFault {
    type Err = Text;

    fn from_str(typed: &str) -> Result<Self, Text> {
        let (name, share) = typed.split_once('=').map_or((typed, None), |(n, s)| (n, Some(s)));
        let entry = CATALOGUE.iter().find(|entry| entry.name.eq_ignore_ascii_case(name.trim()));
        let entry = entry.ok_or_else(|| {
            let nearest = suggestion(name, CATALOGUE.iter().map(|entry| entry.name));
            text!(
                "there is no fault `{name}` (`tagproof selftest --list` has them all){nearest}",
                name,
                nearest
            )
        })?;
        if share.is_some()
            && !matches!(entry.part, FaultyPart::Tag | FaultyPart::Line)
            && entry.fault != Fault::StackedTags
        {
            return Err(text!(
                "`{name}` cannot have a percentage; only faults of tags and lines can",
                name
            ));
        }
        let percent = share.map(|share| {
            let number =
                share.trim().strip_suffix('%').and_then(|number| number.trim().parse().ok());
            let percent = number.filter(|percent| (0.0..=100.0).contains(percent));
            percent.ok_or_else(|| {
                text!("`{share}` is not a percentage from 0% to 100%; include the % sign", share)
            })
        });
        Ok(Self { fault: entry.fault, percent: percent.transpose()? })
    }
}

impl From<InjectedFault> for String {
    fn from(injection: InjectedFault) -> Self {
        let name = injection.fault.catalogue_entry().name;
        injection.percent.map_or(name.to_owned(), |percent| format!("{name}={percent}%"))
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Faults(pub Vec<InjectedFault>);

impl Faults {
    #[inline]
    pub fn has(&self, fault: Fault) -> bool {
        self.0.iter().any(|injection| injection.fault == fault)
    }

    /// Whether a fault needs a link with connections, like that of a serial server.
    pub fn need_a_connection(&self) -> bool {
        self.has(Fault::ClosesAfterAnswers) || self.has(Fault::DeafAfterConnecting)
    }

    /// Whether a fault depends on how long the host has waited.
    pub fn need_real_time(&self) -> bool {
        [Fault::BusyAfterWrites, Fault::DeafAfterConnecting, Fault::NeedsPause, Fault::Keepalives]
            .into_iter()
            .any(|fault| self.has(fault))
    }

    /// Returns the share of the tags or answers that have the fault, from 0 to 1.
    pub fn share(&self, fault: Fault) -> f64 {
        let default_percent = match fault {
            Fault::LateAnswers
            | Fault::LostAnswers
            | Fault::DamagedAnswers
            | Fault::GatewayTimeouts
            | Fault::OddStatus => 2.0,
            Fault::StackedTags => 5.0,
            _ => 100.0,
        };
        let injection = self.0.iter().rfind(|injection| injection.fault == fault);
        injection.map_or(0.0, |injection| injection.percent.unwrap_or(default_percent) / 100.0)
    }
}

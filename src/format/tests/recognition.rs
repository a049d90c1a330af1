//! These tests check that each format is recognised, even if damaged, and that other data is not mistaken
//! for one.

use rstest::rstest;

use super::{bytes, db31_with, decode_as, decode_auto, summary, valid_memory};
use crate::format::Format;

/// Returns a newly issued tag. It has no history yet, so it has the fewest features to recognise.
fn new_db31_tag() -> Vec<u8> {
    db31_with(161, &"00".repeat(48))
}

#[rstest]
#[case(Format::Db31, new_db31_tag())]
#[case(Format::Jimga, valid_memory(Format::Jimga))]
fn a_single_wrong_byte_never_changes_the_format(#[case] format: Format, #[case] memory: Vec<u8>) {
    for offset in 0..32 {
        for byte in 0..=255 {
            let mut damaged = memory.clone();
            damaged[offset] = byte;
            assert_eq!(decode_auto(&damaged).format(), Some(format), "{byte:02X} at {offset}");
        }
    }
}

#[rstest]
#[case::issue_zone(0..8)]
#[case::cylinder_zone(8..32)]
#[case::all_but_the_issue_zone(8..256)]
fn a_db31_tag_with_zones_erased_fails_as_db31(
    #[case] erased: std::ops::Range<usize>,
    #[values(0x00, 0xFF)] blank: u8,
    #[values(40, 64, 128)] planted: usize,
) {
    let mut memory = new_db31_tag();
    memory[erased].fill(blank);
    // A signature looks like random data, so it may contain anything, even a valid ISO data set.
    memory[planted..][..11].copy_from_slice(&bytes("4108114200007BBC614E00"));
    let tag = decode_auto(&memory);
    assert_eq!((tag.format(), tag.conforms()), (Some(Format::Db31), false));
}

#[rstest]
#[case::nothing(vec![], 0)]
#[case::zeros(vec![0; 256], 0)]
#[case::ones(vec![0xFF; 256], 0)]
#[case::ndef(bytes("E1402701 030B D101075402656E74657374 FE 00000000"), 18)]
#[case::words(b"A tag from some other trade, with plain text on it.".to_vec(), 51)]
#[case::digits(b"0123456789".repeat(26), 260)]
#[case::counting((0..=255).collect(), 255)]
fn other_data_gives_one_error(#[case] memory: Vec<u8>, #[case] used: usize) {
    let tag = decode_auto(&memory);
    assert_eq!(summary(&tag), "error no-data -");
    assert_eq!(tag.findings()[0].message.en(), "no cylinder data found");
    assert_eq!((tag.format_name(), tag.used_bytes()), (None, used));
    assert!(tag.record().is_null());
}

#[rstest]
fn blank_memory_has_no_data_in_any_format(
    #[values(Format::Db31, Format::Iso21007, Format::Jimga)] format: Format,
) {
    assert_eq!(summary(&decode_as(format, &[0; 256])), "error no-data -");
}

#[test]
#[ignore = "needs public dumps that are not ours to ship"]
fn shared_public_dumps_of_other_tags_hold_no_cylinder_data() {
    let read = |name: &str| std::fs::read(format!("../shared/dumps/{name}")).unwrap();
    let flipper = String::from_utf8(read("Slix_cap_default.nfc")).unwrap();
    let memories = [
        bytes(flipper.lines().find_map(|line| line.strip_prefix("Data Content:")).unwrap()),
        read("hf-15-E0040108662ED4CF-dump.bin")[175..][..320].to_vec(),
        read("hf-15-E0040108662ED4CF-dump-later.bin")[175..][..512].to_vec(),
        read("openprinttag_01_data.bin"),
    ];
    for memory in memories {
        assert_eq!(summary(&decode_auto(&memory)), "error no-data -");
    }
}

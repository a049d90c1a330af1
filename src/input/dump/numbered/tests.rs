//! These tests check that numbered dumps in many layouts are read correctly, and that damaged ones are
//! refused.

use rstest::rstest;

use super::*;

fn memory() -> Vec<u8> {
    (0..80_u8).map(|at| at.wrapping_mul(37) ^ 0x5A).collect()
}

/// Prints `memory()` with `width` bytes on each line. In the layout, `{d}` and `{x}` are the line's
/// number in decimal and hexadecimal, and `{o}` is its offset. `{b}` is its bytes with spaces, and
/// `{c}` without.
fn listing(layout: &str, width: usize) -> String {
    let line = |(index, bytes): (usize, &[u8])| {
        let filled = [
            ("{d}", format!("{index:02}")),
            ("{x}", format!("{index:02X}")),
            ("{o}", format!("{:02X}", index * width)),
            ("{b}", hex::spaced(bytes)),
            ("{c}", hex::compact(bytes)),
        ];
        filled.iter().fold(layout.to_owned(), |line, (key, value)| line.replace(key, value)) + "\n"
    };
    memory().chunks(width).enumerate().map(line).collect()
}

fn read(text: &str) -> Result<Dump, String> {
    Dump::parse(text.as_bytes(), "txt").map_err(|cause| cause.en().to_owned())
}

#[rstest]
#[case("{d}: {b}", 4)]
#[case("{x}:{c}", 8)]
#[case("{x}{c}", 4)]
#[case("{d}) {b}", 4)]
#[case("{d}. {b}", 4)]
#[case("{d} - {b}", 4)]
#[case("#{d} {b}", 4)]
#[case("{o}-{o}: {b}", 16)]
#[case("[ {b} ] Addr. {x} : DATA", 4)]
#[case("[{x}]: {b}", 4)]
#[case("{d} {b}", 4)]
#[case("{x}\t{c}", 4)]
#[case("{d},\"{b}\"", 4)]
#[case("{o}: {b}", 16)]
#[case("{o}: {b}", 32)]
#[case("{o} {b}", 16)]
#[case("0x{o} | {b} | text", 8)]
#[case("00{d}: {b}", 4)]
#[case("Block {d}: {b}", 4)]
#[case("10:05:00.120 -> Read block #{d}: {b}  1234", 4)]
#[case("Block: {d} Data: {c}", 4)]
#[case("Page 0x{x} = {b}", 4)]
#[case("块{d}：{b}", 4)]
#[case("[{x}] .  {b} |a|b.|", 4)]
#[case("[\x1b[33m=\x1b[0m]  {d}/0x{x} | {b}  | 0 | page 1", 4)]
fn line_labels_are_not_read_as_memory(#[case] layout: &str, #[case] width: usize) {
    assert_eq!(read(&listing(layout, width)).map(|dump| dump.memory), Ok(memory()));
}

#[rstest]
#[case("{b}", 5)]
#[case("{b}", 17)]
#[case("{c}", 4)]
fn plain_bytes_are_not_read_as_labels(
    #[case] layout: &str,
    #[case] width: usize,
    #[values(" ", ":", ": ", ", ", "-", " - ")] between: &str,
) {
    assert_eq!(
        read(&listing(layout, width).replace(' ', between)).map(|dump| dump.memory),
        Ok(memory())
    );
}

#[rstest]
#[case::missing(|lines: &mut Vec<String>| drop(lines.remove(7)), "line 8: 08 comes after 06")]
#[case::first_missing(|lines: &mut Vec<String>| drop(lines.remove(0)), "begin at 01")]
#[case::cut(|lines: &mut Vec<String>| lines[19].truncate(9), "line 20: each line should have 4")]
#[case::unread(|lines: &mut Vec<String>| lines[19].replace_range(4.., "-- -- -- --"), "line 20: each line should have 4")]
#[case::unnumbered(|lines: &mut Vec<String>| lines.push("A1B2C3D4E5F6".into()), "line 21: it has bytes and no number")]
#[case::two_tags(|lines: &mut Vec<String>| lines.extend(lines.clone()), "a file of its own")]
fn every_byte_is_accounted_for(
    #[case] damage: fn(&mut Vec<String>),
    #[case] cause: &str,
    #[values("{d}: {b}", "{d}  {b}")] layout: &str,
) {
    let mut lines = listing(layout, 4).lines().map(str::to_owned).collect();
    damage(&mut lines);
    let error = read(&lines.join("\n")).unwrap_err();
    assert!(error.contains(cause), "{error}");
}

#[rstest]
#[case("{d}: 00 {b}", "a status")]
#[case("{d}: {b}   {d}: {b}", "more bytes follow")]
fn other_bytes_on_a_line_are_refused(#[case] layout: &str, #[case] cause: &str) {
    assert!(read(&listing(layout, 4)).unwrap_err().contains(cause));
}

#[test]
fn the_uid_and_the_locks_are_kept() {
    let blocks = listing("[=] {d}/0x{x} | {b} | 0 | ....", 4).replacen("| 0 |", "| 1 |", 2);
    let dump = read(&format!("[+]  UID....... E0 04 01 08 31 5A 9C 27\n{blocks}")).unwrap();
    assert_eq!((dump.uid, dump.locked), ("E0040108315A9C27".parse().ok(), Some(vec![0, 1])));
}

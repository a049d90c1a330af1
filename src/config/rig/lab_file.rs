//! This module loads `lab.toml`, which holds the lab, its people and its equipment, once for all readers.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{Lab, People};
use crate::base::error::Result;
use crate::input::TomlFile;

const NAME: &str = "lab.toml";

/// The contents of the lab file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct LabFile {
    /// What each run copies. It has no people.
    pub lab: Lab,
    pub people: People,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sections {
    #[serde(default)]
    lab: Lab,
}

impl LabFile {
    /// Returns the path of the lab file of an `--out` folder.
    pub fn path_in(out: &Path) -> PathBuf {
        out.join(NAME)
    }

    pub(super) fn is_its_name(path: &Path) -> bool {
        path.file_name().is_some_and(|name| name.eq_ignore_ascii_case(NAME))
    }

    /// Loads the lab file of an `--out` folder. A folder without one gives an empty lab.
    pub fn load(out: &Path) -> Result<Self> {
        let path = Self::path_in(out);
        // A link that leads nowhere is an error, and not a lab without a file.
        if path.symlink_metadata().is_err() {
            return Ok(Self::default());
        }
        let file = TomlFile::read(&path)?;
        let loaded = Self::from_section(file.parse::<Sections>()?.lab, &file)?;
        loaded.lab.check_guard_band(&file)?;
        Ok(loaded)
    }

    /// Completes the `[lab]` section that was parsed from `file`.
    pub(super) fn from_section(mut lab: Lab, file: &TomlFile) -> Result<Self> {
        let people = People::from_listed(std::mem::take(&mut lab.people), file)?;
        lab.finish_loading(file)?;
        lab.equipment.iter_mut().for_each(|piece| piece.is_from_lab_file = true);
        Ok(Self { lab, people })
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::config::rig::{DecisionRule, Rig, Role};

    /// The public key in minisign's own manual.
    const PUBLIC: &str = "RWQf6LRCGA9i53mlYecO4IzT51TGPpvWucNSCh1CBM0QTaLn73Y7GFO3";
    const PRIVATE: &str = "RWRTY0IyAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";

    fn load(source: &str) -> Result<LabFile> {
        let out = tempfile::tempdir().unwrap();
        let write = |name, content: String| std::fs::write(out.path().join(name), content).unwrap();
        write("a.pub", format!("untrusted comment: minisign public key\r\n{PUBLIC}\r\n"));
        write("a.key", format!("untrusted comment: minisign encrypted secret key\n{PRIVATE}\n"));
        write(NAME, source.to_owned());
        LabFile::load(out.path())
    }

    #[rstest]
    fn a_key_is_a_file_or_its_line(#[values("a.pub", PUBLIC)] key: &str) {
        let file = load(&format!("[[lab.people]]\nname = 'Li Wei'\nkey = '{key}'")).unwrap();
        let person = file.people.find(" LI  wei").unwrap();
        assert_eq!(person.key.as_deref(), Some(PUBLIC));
        assert_eq!(person.roles, [Role::Test, Role::Review, Role::Authorise]);
        assert_eq!((file.people.find("Li Wen"), file.lab.people.len()), (None, 0));
    }

    #[rstest]
    fn a_private_key_is_refused_and_not_shown(#[values("a.key", PRIVATE)] key: &str) {
        let error = load(&format!("[[lab.people]]\nname = 'Li'\nkey = '{key}'")).unwrap_err();
        let error = error.to_string();
        assert!(error.contains("Li is a private key") && !error.contains("RWRT"), "{error}");
    }

    #[rstest]
    #[case("name = 'Lab'", ":1:1", "`lab`")]
    #[case("[lab]\ndecision_rule = 'guard-band'", ":2:17", "needs an uncertainty")]
    #[case("[lab.uncertainty]\nsize_m = 0.1", ":2:10", "did you mean `size_mm`?")]
    #[case("[lab.uncertainty]\ndose = 0.1", ":2:8", "its unit")]
    #[case("[[lab.equipment]]\nname = 'A'\nuncertainty = { size_mm = 1 }", ":3:15", "guard band")]
    #[case("[[lab.people]]\nname = 'A'\nroles = ['reveiw']", ":3:10", "did you mean `review`?")]
    #[case(
        "[[lab.people]]\nname = 'A b'\n[[lab.people]]\nname = 'ab'",
        ":4:8",
        "name of their own"
    )]
    #[case("[[lab.people]]\nname = 'A'\nkey = 'b.pub'", ":3:7", "b.pub")]
    #[case("[[lab.people]]\nname = 'A'\nkey = 'lab.toml'", ":3:7", "no minisign public key")]
    #[case("[lab]\npeople = [\n{name='A',key='a.pub'},\n{name='B',key='a.pub'}]", ":4:15", "A has")]
    fn an_error_points_at_its_line(#[case] source: &str, #[case] place: &str, #[case] cause: &str) {
        let error = load(source).unwrap_err().to_string();
        assert!(error.contains(&format!("lab.toml{place}")) && error.contains(cause), "{error}");
    }

    #[rstest]
    #[case("", DecisionRule::GuardBand, Some(20.0))]
    #[case("decision_rule = 'simple'", DecisionRule::Simple, None)]
    #[case("decision_rule = 'guard-band'", DecisionRule::GuardBand, Some(20.0))]
    #[case("uncertainty = { time_ms = 5 }", DecisionRule::GuardBand, Some(5.0))]
    fn a_rig_file_wins_only_with_the_keys_that_it_has(
        #[case] own: &str,
        #[case] rule: DecisionRule,
        #[case] band: Option<f64>,
    ) {
        let shared = load("[lab]\ndecision_rule = 'guard-band'\nuncertainty = { time_ms = 20 }");
        let source = format!("[reader]\ndriver = 'modbus'\nport = 'sim'\n[lab]\n{own}");
        let file = TomlFile { path: "rig.toml".into(), source };
        let lab = Rig::parse_in_lab(&file, &shared.unwrap().lab).unwrap().lab;
        assert_eq!((lab.decision_rule(), lab.guard_bands().time_ms), (rule, band));
    }
}

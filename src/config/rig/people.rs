//! This module describes the lab's people: the `[[lab.people]]` tables of the lab file.

use std::path::Path;

use base64ct::{Base64, Encoding};
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::input::{TomlFile, decode_text, read_bounded};

/// The length of a minisign public key: the algorithm's name, the key's id and the key.
const PUBLIC_KEY_BYTES: usize = 2 + 8 + 32;
/// How a minisign private key begins in base64, with a passphrase and without one.
const PRIVATE_KEY_STARTS: [&str; 2] = ["RWRTY0Iy", "RWQAAEIy"];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Person {
    pub name: String,
    /// What the person may do. The default is everything.
    #[serde(default = "Role::all")]
    pub roles: Vec<Role>,
    /// The person's minisign public key, as its base64 line. A file may give the path of a `.pub` file,
    /// which loading replaces with that line.
    pub key: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Test,
    Review,
    #[serde(alias = "authorize")]
    Authorise,
}

impl Role {
    fn all() -> Vec<Self> {
        vec![Self::Test, Self::Review, Self::Authorise]
    }
}

/// The people that the lab file lists.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct People(pub Vec<Person>);

impl People {
    /// Reads each person's key, and refuses a name or a key that two people share.
    pub(super) fn from_listed(listed: Vec<Person>, file: &TomlFile) -> Result<Self> {
        let mut people = Self::default();
        for (index, mut person) in listed.into_iter().enumerate() {
            let index = index.to_string();
            let place = |key| ["lab", "people", &index, key];
            if person.name.trim().is_empty() || people.find(&person.name).is_some() {
                let cause = text!("each person needs a name of their own");
                return Err(file.error_in(&place("name"), cause));
            }
            if let Some(typed) = &person.key {
                person.key = Some(read_key(typed, &person.name, file, &place("key"))?);
                if let Some(other) = people.0.iter().find(|other| other.key == person.key) {
                    let cause = text!(
                        "{name} has this key too; each person needs a key of their own",
                        name = &other.name
                    );
                    return Err(file.error_in(&place("key"), cause));
                }
            }
            people.0.push(person);
        }
        Ok(people)
    }

    /// Finds a person by name, ignoring letter case and spacing.
    pub fn find(&self, name: &str) -> Option<&Person> {
        self.0.iter().find(|person| is_same_name(&person.name, name))
    }

    /// Checks that this person may authorise reports. In a lab that lists nobody, anyone may.
    pub fn check_authoriser(&self, name: &str) -> Result<(), Text> {
        match self.find(name) {
            Some(person) if !person.roles.contains(&Role::Authorise) => {
                Err(text!("{name} does not have the role `authorise`", name = &person.name))
            }
            None if !self.0.is_empty() => Err(text!(
                "{name} is not one of the lab's people: {people}",
                name,
                people = Text::list(self.0.iter().map(|person| Text::verbatim(&person.name)))
            )),
            _ => Ok(()),
        }
    }

    /// Checks that the list does not give this key to another person, or another key to this person.
    pub fn check_key(&self, name: &str, key: &str) -> Result<(), Text> {
        let owner = self.0.iter().find(|person| person.key.as_deref() == Some(key));
        match (owner, self.find(name)) {
            (Some(owner), _) if !is_same_name(&owner.name, name) => {
                Err(text!("this is the key of {name}", name = &owner.name))
            }
            (None, Some(person)) if person.key.is_some() => {
                Err(text!("another key is listed for {name}", name = &person.name))
            }
            _ => Ok(()),
        }
    }
}

/// Whether two names differ only in letter case and spacing.
pub fn is_same_name(one: &str, other: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|c| !c.is_whitespace()).flat_map(char::to_lowercase)
    }
    letters(one).eq(letters(other))
}

/// Returns the base64 line of the public key that `typed` is, or names.
fn read_key(typed: &str, owner: &str, file: &TomlFile, place: &[&str]) -> Result<String> {
    let is_private = |source: &str| PRIVATE_KEY_STARTS.iter().any(|start| source.contains(start));
    let source = if is_private(typed) || public_key_in(typed).is_some() {
        typed.to_owned()
    } else {
        let path = file.path.parent().unwrap_or(Path::new("")).join(typed.trim());
        read_bounded(&path, 1)
            .and_then(|bytes| decode_text(&bytes).map_err(|cause| Error::in_file(&path, cause)))
            .map_err(|cause| {
                let hint =
                    text!("give the path of a .pub file, or the whole second line of that file");
                file.error_in(place, Text::clauses([cause.text().clone(), hint]))
            })?
    };
    if is_private(&source) {
        // This error does not quote the file's line, which may hold the key.
        let cause = text!(
            "the key of {name} is a private key, which only its owner may have; give the .pub file instead",
            name = owner
        );
        return Err(Error::in_file(&file.path, cause));
    }
    public_key_in(&source)
        .map(str::to_owned)
        .ok_or_else(|| file.error_in(place, text!("this file holds no minisign public key")))
}

fn public_key_in(source: &str) -> Option<&str> {
    let is_key = |bytes: Vec<u8>| bytes.len() == PUBLIC_KEY_BYTES && bytes.starts_with(b"Ed");
    source.lines().map(str::trim).find(|line| Base64::decode_vec(line).is_ok_and(is_key))
}

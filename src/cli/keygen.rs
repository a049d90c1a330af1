//! This module is the `keygen` command, which makes the key that a person signs reports with.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::output::{print, print_json};
use super::{Exit, SharedOptions, passphrase};
use crate::app::authorise::NewKeyFiles;
use crate::base::error::Result;
use crate::base::text::text;

/// Make a person's key for signing reports, under a passphrase
#[derive(Debug, Args)]
#[command(after_help = "\
Example:
  tagproof keygen --save head.key                     also writes head.pub, to give to customers

The passphrase is asked for, or taken from TAGPROOF_PASSPHRASE.")]
pub struct KeygenArgs {
    /// The new private key's file; the public half is saved beside it, ending in .pub
    #[arg(long, value_name = "NAME.key")]
    save: PathBuf,
}

impl KeygenArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let files = NewKeyFiles::named(&self.save)?;
        let key = files.make(&passphrase::for_new_key(shared)?)?;
        let (id, private, public) = (key.id(), files.private.display(), files.public.display());
        if shared.json {
            print_json(
                &json!({ "key": id, "private": private.to_string(), "public": public.to_string() }),
            );
        } else {
            print(shared.translate(&text!(
                "The key {id} has been made.\nKeep {private} to yourself. A lost passphrase cannot be recovered.\nGive {public} to your customers, separately from any report.",
                id,
                private,
                public
            )));
        }
        Ok(Exit::Pass)
    }
}

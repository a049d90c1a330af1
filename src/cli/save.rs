//! A file that a command makes for the user: saved under a name, or printed for the shell to save.

use std::path::{Path, PathBuf};

use clap::Args;

use super::Shared;
use super::output::{print_raw, remark};
use crate::base::error::{Error, Result};
use crate::base::new_file;
use crate::base::text::text;

#[derive(Debug, Args)]
pub struct Save {
    /// Write a new file of this name, in place of printing it
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
}

impl Save {
    pub fn is_asked_for(&self) -> bool {
        self.save.is_some()
    }

    /// So that a search of minutes is not begun in vain.
    pub fn refuse_a_taken_name(&self) -> Result<()> {
        self.save.as_deref().filter(|path| path.exists()).map_or(Ok(()), |path| Err(taken(path)))
    }

    pub fn deliver(&self, shared: &Shared, content: &str) -> Result<()> {
        let Some(path) = &self.save else {
            print_raw(content);
            return Ok(());
        };
        if !new_file::write(path, content).map_err(|cause| Error::in_file(path, cause))? {
            return Err(taken(path));
        }
        remark(shared.say(&text!("Saved as {file}", file = path.display())));
        Ok(())
    }
}

fn taken(path: &Path) -> Error {
    Error::in_file(
        path,
        text!("there is such a file already; give another name, or delete it first"),
    )
}

//! This module provides the `--save` option. A command that makes a file either saves it under that name or
//! prints it.

use std::path::{Path, PathBuf};

use clap::Args;

use super::SharedOptions;
use super::output::{print_raw, print_stderr};
use crate::base::error::{Error, Result};
use crate::base::new_file;
use crate::base::text::text;

#[derive(Debug, Args)]
pub struct SaveOption {
    /// Save the output as a new file with this name, instead of printing it
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
}

impl SaveOption {
    pub fn is_given(&self) -> bool {
        self.save.is_some()
    }

    /// Returns an error if the file already exists. Call it before slow work, so that the work is not
    /// wasted.
    pub fn check_name_is_free(&self) -> Result<()> {
        match &self.save {
            Some(path) if path.exists() => Err(file_exists_error(path)),
            _ => Ok(()),
        }
    }

    /// Works like [`Self::check_name_is_free`], and also refuses a name that a browser would not open as a
    /// page.
    pub fn check_name_is_for_html(&self) -> Result<()> {
        let is_html = |path: &Path| {
            let extension = path.extension().unwrap_or_default();
            extension.eq_ignore_ascii_case("html") || extension.eq_ignore_ascii_case("htm")
        };
        match self.save.as_deref().filter(|path| !is_html(path)) {
            Some(path) => Err(Error::in_file(
                path,
                text!("this is saved as an HTML page, so give a name that ends in .html"),
            )),
            None => self.check_name_is_free(),
        }
    }

    /// Saves `content` if `--save` was given, and otherwise prints it. An existing file is never
    /// overwritten.
    pub fn save_or_print(&self, shared: &SharedOptions, content: &str) -> Result<()> {
        let Some(path) = &self.save else {
            print_raw(content);
            return Ok(());
        };
        if !new_file::write(path, content).map_err(|cause| Error::in_file(path, cause))? {
            return Err(file_exists_error(path));
        }
        print_stderr(shared.translate(&text!("Saved as {file}", file = path.display())));
        Ok(())
    }
}

fn file_exists_error(path: &Path) -> Error {
    Error::in_file(
        path,
        text!("this file already exists; give another name, or delete the file first"),
    )
}

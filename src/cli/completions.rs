//! This module is the `completions` command, which prints a tab-completion script for a shell.

use clap::{Args, CommandFactory};

use super::output::print_raw;
use super::{Cli, Exit};

/// Print a tab-completion script for a shell
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  source <(tagproof completions bash)
  tagproof completions powershell | Out-String | Invoke-Expression")]
pub struct CompletionsArgs {
    /// The shell that will run the script
    shell: clap_complete::Shell,
}

impl CompletionsArgs {
    pub(super) fn execute(self) -> Exit {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "tagproof", &mut script);
        print_raw(script);
        Exit::Pass
    }
}

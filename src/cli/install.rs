//! Prints shell completions and writes manual pages.

use std::io::Write;
use std::path::PathBuf;

use clap::{CommandFactory, Subcommand};
use clap_complete::Shell;

use super::{Cli, Error, Result};

#[derive(Subcommand)]
pub enum Command {
    /// Print a shell's completion script
    Completions { shell: Shell },
    /// Write the man pages, one for each command
    Man {
        /// Where they go, such as ~/.local/share/man/man1; it is made if need be
        folder: PathBuf,
    },
}

impl Command {
    pub fn run(self) -> Result {
        match self {
            Self::Completions { shell } => {
                // The generator panics on a failed write, so it gets one that cannot fail.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "zonetop", &mut script);
                Ok(std::io::stdout().write_all(&script)?)
            }
            Self::Man { folder } => std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder))
                .map_err(|error| {
                    Error::failed(format!("{}: {error}; give a folder that you can write to", folder.display()))
                }),
        }
    }
}

//! Defines the commands `read`, `watch`, `set`, `params` and `check`.

pub(super) mod ask;
mod check;
mod listing;
mod pace;
mod params;
mod read;
mod scan;
mod set;
mod stop;
mod watch;
mod wording;

pub(super) use crate::domain::text::columns;

use std::io::Write;

use clap::Subcommand;

use super::Result;

#[derive(Subcommand)]
pub enum Command {
    /// Print one complete scan
    ///
    /// Exits 0 if any zone is good, and 1 if none is.
    #[command(after_help = "Examples:
  zonetop read srj@gateway-1
  zonetop read plant.toml --zone 'Preheat top' --settings
  zonetop read plant.toml --json")]
    Read(Box<read::ReadArgs>),
    /// Print one line per scan, until stopped
    ///
    /// Each zone shows PV/SV and MV. A lost link is reported and tried again for ever. With several links the quickest
    /// sets the pace.
    #[command(after_help = "Examples:
  zonetop watch srj@gateway-1 --zone 1 --zone 2
  zonetop watch plant.toml --json --interval 10s >> scans.jsonl")]
    Watch(Box<watch::WatchArgs>),
    /// Write one setting: check it, ask, send it and read it back
    ///
    /// Exits 0 if the instrument holds the value, 2 if the write was refused before anything was sent, and 1 if the
    /// link failed or the value did not read back.
    #[command(after_help = "Examples:
  zonetop set plant.toml 'Preheat top' sv 650
  zonetop set srj@gateway-1 12 pv_bias -1.5 --yes
  zonetop set fb@gateway-2 3 mode manual")]
    Set(Box<set::SetArgs>),
    /// List an instrument's items, with the keys that `set` takes
    #[command(after_help = "Examples:
  zonetop params srj
  zonetop params my-controller.toml --long")]
    Params(params::ParamsArgs),
    /// Validate a layout without connecting; print its links, zones and scan plans
    Check(Box<check::CheckArgs>),
}

impl Command {
    pub async fn run(self) -> Result {
        match self {
            Self::Read(args) => args.run().await,
            Self::Watch(args) => args.run().await,
            Self::Set(args) => args.run().await,
            Self::Params(args) => args.run(),
            Self::Check(args) => args.run(),
        }
    }
}

/// Writes the lines to standard output, now. Unlike `println!` it does not panic on a closed pipe.
pub(super) fn print(lines: &[String]) -> Result {
    let text: String = lines.iter().flat_map(|line| [line, "\n"]).collect();
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_bytes())?;
    Ok(out.flush()?)
}

/// Says something beside the output, on standard error.
pub(super) fn remark(line: &str) {
    // With the terminal gone there is nobody left to tell.
    let _ = writeln!(std::io::stderr(), "{}", crate::domain::text::printable(line));
}

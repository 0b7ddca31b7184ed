//! Defines the commands `export`, `report`, `audit`, `alarms` and `archive`.

mod alarms;
mod archive;
mod audit;
mod choice;
mod export;
mod report;
mod sheet;
mod times;

use clap::Subcommand;

use super::live::remark;
use super::{Error, Result};
use crate::domain::Failure;
use crate::domain::records::{Caveats, Contents, Filter, Page, Period, entries};
use crate::ipc;
use crate::layout::Layout;
use crate::service::{Service, records};

#[derive(Subcommand)]
pub enum Command {
    /// Print the recorded history as CSV
    ///
    /// One row for each zone and second. It never connects to an instrument.
    #[command(after_help = "Examples:
  zonetop export plant.toml --since 1h > last-hour.csv
  zonetop export plant.toml --since '2026-01-05 06:00' --until '2026-01-05 14:00' --zones Preheat --step 10s")]
    Export(export::ExportArgs),
    /// Write one HTML page about a period: charts, extremes, time in band, alarms and changes
    ///
    /// It never connects to an instrument.
    #[command(after_help = "Example:
  zonetop report plant.toml --since 8h --output shift.html")]
    Report(report::ReportArgs),
    /// Print the audit trail as CSV: who changed what, when, and how it ended
    #[command(after_help = "Example:
  zonetop audit plant.toml --since 7d > changes.csv")]
    Audit(audit::AuditArgs),
    /// List, acknowledge or shelve alarms
    #[command(after_help = "Examples:
  zonetop alarms plant.toml
  zonetop alarms plant.toml --acknowledge 12,13
  zonetop alarms plant.toml --shelve 14 --for 8h --reason 'thermocouple on order'
  zonetop alarms plant.toml --frequent --since 7d")]
    Alarms(alarms::AlarmsArgs),
    /// Copy the history, the journal and the backups to a new folder, also while they are being recorded
    ///
    /// To use the copy, give it as a layout's data_dir.
    #[command(after_help = "Example:
  zonetop archive plant.toml /mnt/archive/2026-01-05")]
    #[expect(clippy::doc_markdown, reason = "this is help text")]
    Archive(archive::ArchiveArgs),
}

impl Command {
    pub async fn run(self) -> Result {
        match self {
            Self::Export(arguments) => arguments.run().await,
            Self::Report(arguments) => arguments.run().await,
            Self::Audit(arguments) => arguments.run().await,
            Self::Alarms(arguments) => arguments.run().await,
            Self::Archive(arguments) => arguments.run().await,
        }
    }
}

/// Whoever records the plant has the newest entries, and perhaps a folder that this user cannot read.
async fn open_records(layout: &Layout) -> Result<Service> {
    Ok(ipc::attach(layout).await?.unwrap_or_else(|| records::stored(layout.clone())))
}

/// Asks for page after page, for as long as `take` wants more.
async fn each_page<T>(
    mut filter: Filter,
    ask: impl AsyncFn(Filter) -> std::result::Result<Page<T>, Failure>,
    mut take: impl FnMut(Vec<T>) -> Result<bool>,
) -> Result<Caveats> {
    let mut caveats = Caveats::default();
    loop {
        let page = ask(filter.clone()).await?;
        filter.resume = page.next;
        caveats.add(page.caveats);
        if !take(page.entries)? || page.next.is_none() {
            return Ok(caveats);
        }
    }
}

/// Ends a command that has printed entries of the journal.
fn conclude(records: &Service, caveats: Caveats) -> Result {
    if let Some(why) = &records.snapshot().records.trouble {
        remark(&format!("records cannot be stored just now: {why}"));
    }
    if caveats.unstored > 0 {
        remark(&format!("this includes {} not yet on the disk", entries(caveats.unstored)));
    }
    incomplete(&caveats.missing())
}

/// Output that lacks something says what, and does not end with status 0.
fn incomplete(missing: &[String]) -> Result {
    if missing.is_empty() { Ok(()) } else { Err(Error::failed(missing.join("\n"))) }
}

fn unstored_samples(contents: &Contents, asked: Period) -> Option<String> {
    let since = contents.unstored_since.filter(|&since| since < asked.to)?;
    Some(format!("the samples since {} wait for the disk and are left out; see `zonetop alarms`", times::plain(since)))
}

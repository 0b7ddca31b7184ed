//! Runs `zonetop audit`, which prints the audit trail as CSV.

use clap::Args;

use super::choice::ZonesArgs;
use super::sheet::{Cell, Sheet, SheetArgs};
use super::times::{self, PeriodArgs};
use super::{conclude, each_page, open_records};
use crate::cli::Result;
use crate::cli::target::TargetArgs;
use crate::domain::json;
use crate::domain::records::{AuditEntry, Filter};

const HEADER: [&str; 12] =
    ["time", "user", "action", "zone", "name", "item", "area", "old", "new", "outcome", "message", "local_time"];

#[derive(Args)]
pub struct AuditArgs {
    #[command(flatten)]
    period: PeriodArgs,
    #[command(flatten)]
    zones: ZonesArgs,
    #[command(flatten)]
    sheet: SheetArgs,
    #[command(flatten)]
    target: TargetArgs,
}

impl AuditArgs {
    pub async fn run(self) -> Result {
        let (layout, period) = (self.target.layout()?, self.period.period()?);
        let records = open_records(&layout).await?;
        let sources = self.zones.sources_in(&layout, &records).await?;
        let mut sheet = self.sheet.open(&HEADER)?;
        let filter = Filter { sources, oldest_first: true, ..Filter::new(period) };
        let take =
            |entries: Vec<AuditEntry>| entries.iter().try_for_each(|entry| write(&mut sheet, entry)).map(|()| true);
        let caveats = each_page(filter, async |filter| records.audit(filter).await, take).await?;
        sheet.finish()?;
        conclude(&records, caveats)
    }
}

fn write(sheet: &mut Sheet, entry: &AuditEntry) -> Result {
    // The word that `set --json` gives, so that a script needs one list.
    let outcome = serde_json::json!(entry.outcome);
    sheet.row([
        Cell::Own(&json::time(entry.time)),
        Cell::Text(entry.user.as_deref().unwrap_or_default()),
        Cell::Own(entry.word()),
        Cell::Text(&entry.zone),
        Cell::Text(&entry.place),
        Cell::Text(&entry.key),
        Cell::Number(entry.area.map(|area| i64::from(area).into())),
        Cell::Text(entry.old.as_deref().unwrap_or_default()),
        Cell::Text(entry.new.as_deref().unwrap_or_default()),
        Cell::Own(outcome.as_str().unwrap_or_default()),
        Cell::Text(&entry.message),
        Cell::Own(&times::plain(entry.time)),
    ])
}

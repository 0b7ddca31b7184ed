//! Runs `zonetop alarms`, which lists, acknowledges and shelves alarms.

mod show;

use std::time::Duration;

use clap::{ArgGroup, Args};

use super::choice::ZonesArgs;
use super::times::PeriodArgs;
use super::{conclude, each_page, open_records};
use crate::cli::live::{print, remark};
use crate::cli::target::TargetArgs;
use crate::cli::{Error, Result};
use crate::domain::Sharing;
use crate::domain::records::{Alarm, Done, Filter};
use crate::domain::text::counted;
use crate::domain::times::parse_duration;
use crate::ipc;
use crate::layout::Layout;
use crate::service::{Service, Use};

#[derive(Args)]
#[command(group = ArgGroup::new("job").args(["acknowledge", "acknowledge_all", "shelve", "unshelve", "history", "frequent"]))]
#[expect(clippy::struct_excessive_bools, reason = "they are flags")]
pub struct AlarmsArgs {
    /// Print a JSON array
    #[arg(long, conflicts_with_all = ["acknowledge", "acknowledge_all", "shelve", "unshelve"])]
    json: bool,
    /// Acknowledge the alarms with these ids
    #[arg(long, alias = "ack", value_name = "ID", value_delimiter = ',')]
    acknowledge: Vec<u64>,
    /// Acknowledge every alarm that waits, and print them
    #[arg(long)]
    acknowledge_all: bool,
    /// Silence this alarm for a while
    #[arg(long, value_name = "ID", requires_all = ["length", "reason"])]
    shelve: Option<u64>,
    /// How long it stays shelved, at most 30d
    #[arg(long = "for", value_name = "TIME", value_parser = parse_duration, requires = "shelve")]
    length: Option<Duration>,
    /// Why it is shelved
    #[arg(long, value_name = "TEXT", requires = "shelve")]
    reason: Option<String>,
    /// Take this alarm off the shelf
    #[arg(long, value_name = "ID")]
    unshelve: Option<u64>,
    /// List past alarms too, oldest first, without connecting
    #[arg(long)]
    history: bool,
    /// Rank alarms by how often they came, without connecting
    #[arg(long)]
    frequent: bool,
    #[command(flatten)]
    period: PeriodArgs,
    #[command(flatten)]
    zones: ZonesArgs,
    #[command(flatten)]
    target: TargetArgs,
}

impl AlarmsArgs {
    pub async fn run(self) -> Result {
        let layout = self.target.layout()?;
        if self.history || self.frequent {
            return self.past(&layout).await;
        }
        if self.period.since.or(self.period.until).is_some() {
            return Err(Error::refused("--since and --until go with --history or --frequent"));
        }
        let service = ipc::open(layout.clone(), Use::Command).await?;
        let result = self.present(&layout, &service).await;
        service.close().await;
        result
    }

    async fn present(&self, layout: &Layout, service: &Service) -> Result {
        let sources = self.zones.sources_in(layout, service).await?;
        let is_alone = service.first_scan().await?.sharing == Sharing::Holding;
        let mut alarms = service.alarms().await?;
        alarms.retain(|alarm| sources.is_empty() || sources.contains(&alarm.condition.source));
        if let (Some(id), Some(length), Some(reason)) = (self.shelve, self.length, &self.reason) {
            return report(&service.shelve(id, reason, length).await?, "shelved");
        }
        if let Some(id) = self.unshelve {
            return report(&service.unshelve(id).await?, "taken off the shelf");
        }
        if self.acknowledge_all || !self.acknowledge.is_empty() {
            return self.acknowledge(service, alarms).await;
        }
        if is_alone {
            remark("nothing is watching this plant, so this is one scan and the stored state; `zonetop serve` watches");
        }
        print(&show::alarms(&alarms, self.json))
    }

    async fn acknowledge(&self, service: &Service, mut alarms: Vec<Alarm>) -> Result {
        if let Some(id) = self.acknowledge.iter().find(|&&id| alarms.iter().all(|alarm| alarm.id != id)) {
            return Err(Error::refused(format!("alarm {id} is not in the list; nothing was acknowledged")));
        }
        let is_meant = |alarm: &Alarm| self.acknowledge_all || self.acknowledge.contains(&alarm.id);
        alarms.retain(|alarm| is_meant(alarm) && alarm.state().awaits_acknowledgement());
        let done = service.acknowledge(alarms.iter().map(|alarm| alarm.id).collect()).await?;
        print(&alarms.iter().map(show::in_brief).collect::<Vec<_>>())?;
        report(&done, "acknowledged")
    }

    async fn past(&self, layout: &Layout) -> Result {
        let records = open_records(layout).await?;
        let sources = self.zones.sources_in(layout, &records).await?;
        let filter = Filter { sources, oldest_first: true, ..Filter::new(self.period.period()?) };
        let mut alarms = Vec::new();
        // A ranking does not tell which entries cannot be read, so the pages are gone through for it too.
        let take = |page| {
            if !self.frequent {
                alarms.extend(page);
            }
            Ok(true)
        };
        let caveats = each_page(filter.clone(), async |filter| records.alarm_history(filter).await, take).await?;
        if self.frequent {
            print(&show::frequent(&records.frequent_alarms(filter).await?, self.json))?;
        } else {
            print(&show::alarms(&alarms, self.json))?;
        }
        conclude(&records, caveats)
    }
}

fn report(done: &Done, what: &str) -> Result {
    done.warning.iter().for_each(|warning| remark(warning));
    print(&[format!("{} {what}", counted(done.alarms, "alarm"))])
}

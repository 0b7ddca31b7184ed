//! Runs `zonetop report`, which gathers a period's records for one self-contained page.

mod chart;
mod html;
mod page;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

use chrono::{SubsecRound, Utc};
use clap::Args;

use super::choice::ZonesArgs;
use super::export::nothing_recorded;
use super::times::{self, PeriodArgs};
use super::{each_page, incomplete, open_records, unstored_samples};
use crate::cli::live::remark;
use crate::cli::target::TargetArgs;
use crate::cli::{Error, Result};
use crate::domain::Failure;
use crate::domain::decimal::Decimal;
use crate::domain::records::{
    Alarm, AuditEntry, Caveats, Filter, Mark, Page, Period, RecordedZone, Summary, SummaryQuery, Trace, TrendQuery,
};
use crate::domain::text::write_file;
use crate::service::Service;

const USUAL_LENGTH: Duration = Duration::from_hours(24);
const USUAL_BAND: Decimal = Decimal::new(5, 0);
const BUCKETS: usize = 400;
/// More would make a page that no browser shows quickly.
const MOST_CHARTS: usize = 128;
const MOST_ENTRIES: usize = 2000;

#[derive(Args)]
pub struct ReportArgs {
    /// Write the page to this file, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    period: PeriodArgs,
    #[command(flatten)]
    zones: ZonesArgs,
    /// How far PV may lie from SV and be in band [default: the zone's deviation limit, or 5]
    #[arg(long, value_name = "NUMBER", value_parser = band)]
    band: Option<Decimal>,
    #[command(flatten)]
    target: TargetArgs,
}

/// All that the page shows.
struct Facts {
    name: String,
    simulated: bool,
    period: Period,
    zones: Vec<ZoneFacts>,
    alarms: Entries<Alarm>,
    changes: Entries<AuditEntry>,
    unstored_samples: Option<String>,
}

struct ZoneFacts {
    zone: RecordedZone,
    band: Decimal,
    summaries: Vec<Summary>,
    trend: Option<(Trace, Vec<Mark>)>,
}

/// Oldest first.
struct Entries<T> {
    shown: Vec<T>,
    has_more: bool,
    caveats: Caveats,
}

impl Facts {
    /// What the page lacks, a sentence for each cause.
    fn missing(&self) -> Vec<String> {
        let summaries = self.zones.iter().flat_map(|zone| &zone.summaries);
        let garbled = summaries.fold(None, |all, part| Period::around(all, part.unreadable));
        let mut journal = self.alarms.caveats;
        journal.add(self.changes.caveats);
        let samples = garbled.map(Caveats::garbled_samples).into_iter().chain(self.unstored_samples.clone());
        samples.chain(journal.missing()).collect()
    }
}

impl ReportArgs {
    pub async fn run(self) -> Result {
        let layout = self.target.layout()?;
        self.period.period()?;
        if self.output.is_none() && std::io::stdout().is_terminal() {
            return Err(Error::refused("a report is an HTML page; name a file for it, like --output report.html"));
        }
        let records = open_records(&layout).await?;
        let contents = records.recorded().await?;
        if contents.period.is_none() {
            remark(&nothing_recorded(&layout));
        }
        let period = self.period_within(contents.period)?;
        let unstored_samples = unstored_samples(&contents, period);
        let zones = self.zones.choose(&layout, contents.zones)?;
        let filter = Filter { sources: self.zones.sources(&zones), oldest_first: true, ..Filter::new(period) };
        let facts = Facts {
            name: contents.name,
            simulated: contents.simulated,
            period,
            zones: self.gather(&records, zones, period).await?,
            alarms: entries(filter.clone(), async |filter| records.alarm_history(filter).await).await?,
            changes: entries(filter, async |filter| records.audit(filter).await).await?,
            unstored_samples,
        };
        let page = page::Page(&facts).to_string();
        match &self.output {
            Some(path) => write_file(path, &page)?,
            None => std::io::stdout().write_all(page.as_bytes())?,
        }
        incomplete(&facts.missing())
    }

    /// Unless asked otherwise, the last day of the history, or all of a shorter one. In whole seconds.
    fn period_within(&self, recorded: Option<Period>) -> Result<Period> {
        let now = Utc::now().trunc_subsecs(0) + Duration::from_secs(1);
        let newest = recorded.map(|all| all.to).filter(|&end| self.period.since.is_none() && end + USUAL_LENGTH < now);
        let to = self.period.until.or(newest).unwrap_or(now).trunc_subsecs(0);
        let start = recorded.map(|all| all.from).filter(|&start| start < to);
        let usual = Period::before(to, USUAL_LENGTH).from;
        let from = self.period.since.unwrap_or_else(|| start.map_or(usual, |start| start.max(usual))).trunc_subsecs(0);
        if from >= to {
            return Err(Error::refused(format!(
                "the period from {} is empty; give an earlier --since",
                times::plain(from)
            )));
        }
        Ok(Period { from, to })
    }

    async fn gather(&self, records: &Service, zones: Vec<RecordedZone>, period: Period) -> Result<Vec<ZoneFacts>> {
        let mut all = Vec::new();
        for zone in zones {
            let band = self.band.or(zone.deviation).unwrap_or(USUAL_BAND);
            let summaries = records.summary(SummaryQuery { zone: zone.id.clone(), period, band }).await?;
            all.push(ZoneFacts { zone, band, summaries, trend: None });
        }
        let mut charted: Vec<&mut ZoneFacts> = all.iter_mut().filter(|facts| !facts.summaries.is_empty()).collect();
        let out_of_band =
            |facts: &ZoneFacts| facts.summaries.iter().map(|part| part.controlled - part.in_band).sum::<u64>();
        charted.sort_by_key(|facts| std::cmp::Reverse(out_of_band(facts)));
        let buckets =
            usize::try_from((period.to - period.from).num_seconds()).map_or(BUCKETS, |seconds| seconds.min(BUCKETS));
        for facts in charted.into_iter().take(MOST_CHARTS) {
            let mut trend = records.trend(TrendQuery { zones: vec![facts.zone.id.clone()], period, buckets }).await?;
            facts.trend = trend.traces.pop().map(|trace| (trace, trend.marks));
        }
        Ok(all)
    }
}

async fn entries<T>(
    filter: Filter,
    ask: impl AsyncFn(Filter) -> std::result::Result<Page<T>, Failure>,
) -> Result<Entries<T>> {
    let mut shown = Vec::new();
    let take = |page| {
        shown.extend(page);
        Ok(shown.len() <= MOST_ENTRIES)
    };
    let caveats = each_page(filter, ask, take).await?;
    let has_more = shown.len() > MOST_ENTRIES;
    shown.truncate(MOST_ENTRIES);
    Ok(Entries { shown, has_more, caveats })
}

fn band(text: &str) -> std::result::Result<Decimal, &'static str> {
    text.parse().ok().filter(|&band| band >= Decimal::ZERO).ok_or("give a number from 0 up, in the zones' own unit")
}

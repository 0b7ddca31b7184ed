//! Runs `zonetop export`, which prints the history as CSV, a page at a time.

use std::collections::HashMap;

use clap::Args;

use super::choice::ZonesArgs;
use super::sheet::{Cell, Sheet, SheetArgs};
use super::times::{self, PeriodArgs};
use super::{incomplete, open_records, unstored_samples};
use crate::cli::Result;
use crate::cli::live::remark;
use crate::cli::target::TargetArgs;
use crate::domain::records::{Caveats, Period, Sample, SampleQuery, Series};
use crate::domain::times::parse_duration;

const HEADER: [&str; 12] =
    ["time", "zone", "pv", "sv", "mv", "unit", "name", "run", "mode", "autotune", "alarms", "local_time"];

#[derive(Args)]
pub struct ExportArgs {
    #[command(flatten)]
    period: PeriodArgs,
    #[command(flatten)]
    zones: ZonesArgs,
    /// Only the first sample in each stretch of this length
    #[arg(long, value_name = "TIME", value_parser = step, default_value = "1s")]
    step: u32,
    #[command(flatten)]
    sheet: SheetArgs,
    #[command(flatten)]
    target: TargetArgs,
}

impl ExportArgs {
    pub async fn run(self) -> Result {
        let (layout, asked) = (self.target.layout()?, self.period.period()?);
        let records = open_records(&layout).await?;
        let contents = records.recorded().await?;
        let (unstored, mut unreadable) = (unstored_samples(&contents, asked), None);
        let zones = self.zones.choose(&layout, contents.zones)?;
        let names: HashMap<&str, &str> = zones.iter().map(|zone| (zone.id.as_str(), zone.name.as_str())).collect();
        // What is recorded while this runs is left for the next export.
        let period = Period { to: asked.to.min(contents.period.map_or(asked.from, |all| all.to)), ..asked };
        let mut query =
            SampleQuery { zones: zones.iter().map(|zone| zone.id.clone()).collect(), period, step: self.step };
        let (mut sheet, mut is_empty) = (self.sheet.open(&HEADER)?, true);
        loop {
            let page = records.samples(query.clone()).await?;
            unreadable = Period::around(unreadable, page.unreadable);
            is_empty &= page.series.is_empty();
            write_page(&mut sheet, &page.series, &names)?;
            let Some(next) = page.next else { break };
            query.period.from = next;
        }
        sheet.finish()?;
        incomplete(&unreadable.map(Caveats::garbled_samples).into_iter().chain(unstored).collect::<Vec<_>>())?;
        match contents.period.filter(|_| is_empty) {
            Some(all) => remark(&format!(
                "no samples match; the history runs from {} to {}",
                times::plain(all.from),
                times::plain(all.to)
            )),
            None if is_empty => remark(&nothing_recorded(&layout)),
            None => {}
        }
        Ok(())
    }
}

pub fn nothing_recorded(layout: &crate::layout::Layout) -> String {
    let (folder, similar) = (layout.folder(), layout.similar_folder().map(|similar| format!(". {similar}")));
    let (folder, similar) = (folder.display(), similar.unwrap_or_default());
    format!("there is no history in {folder} yet; the panel and `zonetop serve` record it{similar}")
}

fn write_page(sheet: &mut Sheet, page: &[Series], names: &HashMap<&str, &str>) -> Result {
    let mut rows: Vec<(&Series, &Sample)> =
        page.iter().flat_map(|series| series.samples.iter().map(move |sample| (series, sample))).collect();
    rows.sort_by_key(|(_, sample)| sample.time);
    for moment in rows.chunk_by(|one, next| one.1.time == next.1.time) {
        let (exact, plain) = (times::exact(moment[0].1.time), times::plain(moment[0].1.time));
        for (series, sample) in moment {
            let word = |state: Option<bool>, on, off| Cell::Own(state.map_or("", |state| if state { on } else { off }));
            sheet.row([
                Cell::Own(&exact),
                Cell::Text(&series.zone),
                Cell::Number(sample.pv),
                Cell::Number(sample.sv),
                Cell::Number(sample.mv),
                Cell::Text(&series.unit),
                Cell::Text(names.get(series.zone.as_str()).unwrap_or(&"")),
                word(sample.run, "run", "stop"),
                word(sample.manual, "manual", "auto"),
                word(sample.autotune, "on", "off"),
                Cell::Text(&sample.alarms.join(" ")),
                Cell::Own(&plain),
            ])?;
        }
    }
    Ok(())
}

fn step(text: &str) -> std::result::Result<u32, String> {
    let step = parse_duration(text)?;
    let seconds = u32::try_from(step.as_secs()).ok().filter(|&seconds| seconds > 0 && step.subsec_nanos() == 0);
    seconds.ok_or_else(|| "samples are a second apart; give whole seconds, like 10s or 5min".into())
}

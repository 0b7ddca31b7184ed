//! The report as HTML, with no script and nothing to fetch.

use std::fmt::{self, Display, Formatter};

use chrono::{Local, Utc};

use super::chart::Chart;
use super::html::Html;
use super::{Entries, Facts, MOST_CHARTS, ZoneFacts};
use crate::cli::records::times::plain;
use crate::domain::decimal::Decimal;
use crate::domain::records::{Alarm, AuditEntry, Summary};
use crate::domain::times::length;

const STYLE: &str = include_str!("style.css");
const LEGEND: &str = r#"<p class="legend"><i class="pv"></i>PV, lowest to highest <i class="sv"></i>SV
<i class="mv"></i>MV <i class="gap"></i>no reading <b class="alarm">▼</b> alarm <b class="change">◆</b> change</p>"#;

pub struct Page<'a>(pub &'a Facts);

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Facts { name, period, alarms, changes, .. } = self.0;
        let (name, from, to) = (Html(name), plain(period.from), plain(period.to));
        writeln!(f, r#"<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">"#)?;
        writeln!(f, r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#)?;
        writeln!(
            f,
            r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"#
        )?;
        writeln!(f, "<title>{name}, {from} to {to}</title><style>{STYLE}</style></head><body>")?;
        writeln!(f, "<h1>{name}{}</h1>", if self.0.simulated { " <em>simulated</em>" } else { "" })?;
        let offset = period.to.with_timezone(&Local).format("%:z");
        writeln!(f, r#"<p class="note">{from} to {to} (UTC{offset}), {}</p>"#, length(period.to - period.from))?;
        for missing in self.0.missing() {
            writeln!(f, "<p><strong>This report is incomplete: {}.</strong></p>", Html(&missing))?;
        }
        self.headline(f)?;
        self.zones(f)?;
        self.charts(f)?;
        let headings = ["Raised", "Where", "Alarm", "Priority", "Lasted", "Acknowledged"];
        list(f, "Alarms", &headings, alarms, "alarms --history", alarm_row)?;
        list(f, "Changes", &["Time", "Who", "Where", "What"], changes, "audit", change_row)?;
        let version = env!("CARGO_PKG_VERSION");
        writeln!(f, "<footer>Made by zonetop {version} at {}, from one sample a second.", plain(Utc::now()))?;
        writeln!(f, "Time in band leaves out gaps and the time a zone was stopped.</footer></body></html>")
    }
}

impl Page<'_> {
    fn seconds(&self) -> u64 {
        (self.0.period.to - self.0.period.from).num_seconds().unsigned_abs()
    }

    fn headline(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Facts { zones, alarms, changes, .. } = self.0;
        let total = |pick: fn(&Summary) -> u64| zones.iter().flat_map(|zone| &zone.summaries).map(pick).sum::<u64>();
        let figures = [
            ("Zones", zones.len().to_string()),
            ("In band", percent(total(|part| part.in_band), total(|part| part.controlled))),
            ("Recorded", percent(total(|part| part.samples), self.seconds() * zones.len() as u64)),
            ("Alarms", alarms.count()),
            ("Changes", changes.count()),
        ];
        f.write_str("<dl>")?;
        figures.iter().try_for_each(|(name, figure)| write!(f, "<div><dt>{name}</dt><dd>{figure}</dd></div>"))?;
        f.write_str("</dl>\n")
    }

    fn zones(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("<h2>Zones</h2>")?;
        if self.0.zones.is_empty() {
            return f.write_str("<p>No samples have been recorded.</p>");
        }
        let headings = ["Zone", "Unit", "Minimum", "Mean", "Maximum", "Band", "Time in band", "Recorded"];
        open_table(f, "figures", &headings)?;
        for (index, facts) in self.0.zones.iter().enumerate() {
            let name = match facts.trend {
                Some(_) => format!(r##"<a href="#zone-{index}">{}</a>"##, title(facts)),
                None => title(facts),
            };
            if facts.summaries.is_empty() {
                writeln!(f, r#"<tr><td>{name}</td><td colspan="7" class="note">no samples in this period</td></tr>"#)?;
            }
            facts.summaries.iter().try_for_each(|part| self.zone_row(f, &name, facts.band, part))?;
        }
        f.write_str("</tbody></table>\n")
    }

    fn zone_row(&self, f: &mut Formatter<'_>, name: &str, band: Decimal, part: &Summary) -> fmt::Result {
        let values = part.pv.zip(part.mean).map(|(pv, mean)| [pv.min, Decimal::round(mean, pv.last.places()), pv.max]);
        let [min, mean, max] =
            values.map_or_else(|| ["–"; 3].map(String::from), |values| values.map(|value| value.to_string()));
        let in_band = percent(part.in_band, part.controlled);
        let (band, in_band) = match (100 * part.in_band).checked_div(part.controlled) {
            Some(width) => {
                (format!("±{band}"), format!(r#"{in_band}<span class="bar"><i style="width:{width}%"></i></span>"#))
            }
            None => (String::new(), String::new()),
        };
        let unit = Html(&part.unit).to_string();
        row(f, &[name, &unit, &min, &mean, &max, &band, &in_band, &percent(part.samples, self.seconds())])
    }

    fn charts(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let zones = &self.0.zones;
        if zones.iter().all(|facts| facts.trend.is_none()) {
            return Ok(());
        }
        write!(f, "<h2>Trends</h2>{LEGEND}")?;
        if zones.iter().any(|facts| facts.trend.is_none() && !facts.summaries.is_empty()) {
            write!(
                f,
                "<p>These are the {MOST_CHARTS} zones that were longest out of band; --zones chooses others.</p>"
            )?;
        }
        f.write_str(r#"<div class="charts">"#)?;
        for (index, facts) in zones.iter().enumerate() {
            let Some((trace, marks)) = &facts.trend else { continue };
            let unit = match trace.other_units.join(", ") {
                others if others.is_empty() => trace.unit.clone(),
                others => format!("{}; samples in {others} are left out", trace.unit),
            };
            write!(
                f,
                r#"<figure id="zone-{index}"><figcaption>{} <span>{}</span></figcaption>"#,
                title(facts),
                Html(&unit)
            )?;
            writeln!(f, "{}</figure>", Chart { trace, marks, period: self.0.period })?;
        }
        f.write_str("</div>\n")
    }
}

impl<T> Entries<T> {
    fn count(&self) -> String {
        format!("{}{}", self.shown.len(), if self.has_more { "+" } else { "" })
    }
}

/// `command` prints the entries that do not fit.
fn list<T>(
    f: &mut Formatter<'_>,
    heading: &str,
    headings: &[&str],
    entries: &Entries<T>,
    command: &str,
    write_row: fn(&mut Formatter<'_>, &T) -> fmt::Result,
) -> fmt::Result {
    write!(f, "<h2>{heading}</h2>")?;
    if entries.shown.is_empty() {
        return f.write_str("<p>None in this period.</p>\n");
    }
    open_table(f, "entries", headings)?;
    entries.shown.iter().try_for_each(|entry| write_row(f, entry))?;
    f.write_str("</tbody></table>\n")?;
    if entries.has_more {
        writeln!(f, "<p>These are the first {}; <code>zonetop {command}</code> has all.</p>", entries.shown.len())?;
    }
    Ok(())
}

fn alarm_row(f: &mut Formatter<'_>, alarm: &Alarm) -> fmt::Result {
    let condition = &alarm.condition;
    let notes = condition.detail.iter().cloned().chain(alarm.remarks()).collect::<Vec<_>>().join("; ");
    let what = format!(r#"{} <span class="note">{}</span>"#, Html(&condition.label), Html(&notes));
    let priority = format!(r#"<span class="priority {0}">{0}</span>"#, condition.priority.word());
    let lasted =
        alarm.returned.map_or_else(|| "<b>still active</b>".into(), |returned| length(returned - alarm.raised));
    let seen = match (&alarm.shelf, &alarm.acknowledged) {
        (Some(shelf), _) => format!("shelved by {}", Html(&shelf.user)),
        (None, Some(by)) => format!("{} after {}", Html(&by.user), length(by.time - alarm.raised)),
        (None, None) => "no".into(),
    };
    row(f, &[&plain(alarm.raised), &Html(&alarm.place).to_string(), &what, &priority, &lasted, &seen])
}

fn change_row(f: &mut Formatter<'_>, entry: &AuditEntry) -> fmt::Result {
    let who = entry.user.as_deref().unwrap_or(entry.word());
    let [who, place, what] = [who, &entry.place, &entry.message].map(|text| Html(text).to_string());
    let failed = entry.outcome.is_some_and(|outcome| !outcome.is_done());
    row(f, &[&plain(entry.time), &who, &place, &if failed { format!("<b>{what}</b>") } else { what }])
}

fn open_table(f: &mut Formatter<'_>, class: &str, headings: &[&str]) -> fmt::Result {
    writeln!(f, r#"<table class="{class}"><thead><tr><th>{}</th></tr></thead><tbody>"#, headings.join("</th><th>"))
}

/// The cells are HTML already.
fn row(f: &mut Formatter<'_>, cells: &[&str]) -> fmt::Result {
    writeln!(f, "<tr><td>{}</td></tr>", cells.join("</td><td>"))
}

fn title(ZoneFacts { zone, .. }: &ZoneFacts) -> String {
    let id =
        if zone.name == zone.id { String::new() } else { format!(r#" <span class="note">{}</span>"#, Html(&zone.id)) };
    format!("{}{id}", Html(&zone.name))
}

/// Rounded down, so that 100 % means all of it.
fn percent(part: u64, whole: u64) -> String {
    (1000 * part.min(whole))
        .checked_div(whole)
        .map_or_else(|| "–".into(), |tenths| format!("{}.{} %", tenths / 10, tenths % 10))
}

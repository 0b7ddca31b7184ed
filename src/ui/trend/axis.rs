//! The time axis with its marks, and times in words.

use std::ops::Range;

use chrono::{DateTime, FixedOffset, Local};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::feed::Stored;
use super::grid::time_at;
use crate::domain::records::MarkKind;
use crate::ui::theme;
use crate::ui::view::View;
use crate::ui::widgets::{chart, text};

const DAY: i64 = 86_400;
/// Seconds from one label to the next.
const TICKS: [i64; 15] =
    [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 3 * 3600, 6 * 3600, 12 * 3600, DAY, 2 * DAY];
/// The least columns from one label to the next.
const PITCH: i64 = 10;

/// Whether the panel's clock is the system's, whose rules then say what the offset was at other times.
pub fn keeps_system_time(view: &View) -> bool {
    view.time.with_timezone(&Local).offset() == view.time.offset()
}

fn local(second: i64, view: &View) -> DateTime<FixedOffset> {
    let time = time_at(second);
    if keeps_system_time(view) {
        time.with_timezone(&Local).fixed_offset()
    } else {
        time.with_timezone(view.time.offset())
    }
}

/// With its date, unless that is today's.
pub fn moment(second: i64, view: &View) -> String {
    let time = local(second, view);
    time.format(if time.date_naive() == view.time.date_naive() { "%H:%M:%S" } else { "%Y-%m-%d %H:%M:%S" }).to_string()
}

/// From its first second to its last.
pub fn stretch(times: &Range<i64>, view: &View) -> String {
    let last = local(times.end - 1, view);
    match moment(times.start, view) {
        first if times.end - times.start <= 1 => first,
        first if last.date_naive() == local(times.start, view).date_naive() => {
            format!("{first} to {}", last.format("%H:%M:%S"))
        }
        first => format!("{first} to {}", last.format("%m-%d %H:%M:%S")),
    }
}

pub fn sign(kind: MarkKind) -> Span<'static> {
    match kind {
        MarkKind::Alarm => Span::styled("!", theme::ALARM),
        MarkKind::Change => Span::styled("◆", theme::UNUSUAL),
    }
}

/// The line, and the labels if the area has a second row. The line is dotted where no zone has all its samples.
pub fn draw(stored: &Stored, mut area: Rect, frame: &mut Buffer, view: &View) {
    let (grid, traces) = (&stored.grid, &stored.trend.traces);
    let labels = text::row(area, 1);
    text::put_right(Span::styled("╰", theme::FAINT), text::take_columns(&mut area, chart::AXIS), frame);
    let piece = |column: usize| {
        let buckets = grid.buckets_in(column);
        Span::styled(
            if traces.iter().all(|trace| stored.gap(trace, &buckets).is_some()) { "┈" } else { "─" },
            theme::FAINT,
        )
    };
    let mut line: Vec<Span> = (0..grid.columns).map(piece).collect();
    for (column, label) in ticks(stored, view) {
        let x = (area.x + text::cells(column)).saturating_sub(text::cells(label.len() / 2));
        if x + text::cells(label.len()) <= labels.right() && !labels.is_empty() {
            line[column] = Span::styled("┬", theme::FAINT);
            frame.set_string(x, labels.y, label, theme::FAINT);
        }
    }
    for kind in [MarkKind::Change, MarkKind::Alarm] {
        for mark in stored.trend.marks.iter().filter(|mark| mark.kind == kind) {
            line[grid.column_of(mark.bucket)] = sign(kind);
        }
    }
    text::put(line, area, frame);
}

/// Round local times, each with its column.
fn ticks(stored: &Stored, view: &View) -> Vec<(usize, String)> {
    let times = stored.grid.times(&(0..stored.grid.buckets));
    let least = (times.end - times.start) * PITCH / i64::try_from(stored.grid.columns).unwrap_or(1);
    let tick = TICKS.into_iter().find(|&tick| tick >= least).unwrap_or((least / DAY + 1) * DAY);
    // Every offset from UTC is a multiple of a quarter of an hour.
    let stride = if tick % 900 == 0 { 900 } else { tick.min(60) };
    let seconds = (times.start / stride..=times.end / stride).map(|count| count * stride);
    let labelled = seconds.filter_map(|second| {
        let time = local(second, view).naive_local();
        let on_the_wall = Some(time.and_utc().timestamp()).filter(|wall| wall % tick == 0)?;
        let form = match tick {
            ..60 => "%H:%M:%S",
            _ if on_the_wall % DAY == 0 => "%b %-d",
            _ => "%H:%M",
        };
        Some((stored.grid.column_at(second)?, time.format(form).to_string()))
    });
    labelled.collect()
}

//! The top of the zone screen: PV in large figures, SV, MV, modes, PID, and alarms in words.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::domain::{Reading, ZoneSnapshot};
use crate::ui::items::List;
use crate::ui::reading::labelled;
use crate::ui::view::View;
use crate::ui::widgets::{digits, gauge, text};
use crate::ui::{reading, theme};

pub const PID: [&str; 3] = ["p", "i", "d"];
const PV_WIDTH: u16 = 30;
const CONTROL_WIDTH: u16 = 28;

/// Takes the rows that it uses from the area.
pub fn draw(zone: &ZoneSnapshot, settings: &List, area: &mut Rect, frame: &mut Buffer, view: &View) {
    let title = text::inset(text::take_rows(area, 1));
    let title = text::put_right(text::spaced(reading::modes(zone), "  "), title, frame);
    text::put(reading::title(zone), title, frame);
    text::take_rows(area, (area.height > 24).into());

    let mut rest = text::inset(text::take_rows(area, digits::HEIGHT));
    let large = rest.width >= PV_WIDTH + CONTROL_WIDTH;
    let small = text::cells(12 + text::width(&zone.unit).max(2));
    draw_pv(zone, large, text::take_columns(&mut rest, if large { PV_WIDTH } else { small }), frame, view);
    if zone.controls {
        text::lines(control(zone), &mut text::take_columns(&mut rest, CONTROL_WIDTH), frame);
    }
    let pid = PID.iter().filter(|&&key| settings.has(key) && zone.controls);
    let pid = pid.map(|&key| labelled(&key.to_uppercase(), reading::setting(settings.value(key)), ""));
    if rest.width >= 12 {
        text::lines(pid, &mut rest, frame);
    }

    let lines = match extras(zone, text::inset(*area).width.into()) {
        Some(line) => vec![line],
        None => zone.extras.iter().map(|it| extra(zone, it, abbreviation(&it.name))).collect(),
    };
    if lines.len() <= area.height.into() {
        let rows = text::take_rows(area, lines.len());
        text::lines(lines, &mut text::inset(rows), frame);
    }
    let remarks = reading::remarks(zone, view);
    if remarks.len() > usize::from(area.height / 4) {
        text::put(text::spaced(remarks, "  "), text::inset(text::take_rows(area, 1)), frame);
    } else {
        text::banners(&remarks, area, frame);
    }
}

/// Only a live number is drawn large.
fn draw_pv(zone: &ZoneSnapshot, large: bool, mut area: Rect, frame: &mut Buffer, view: &View) {
    let pv = reading::pv(zone);
    let unit = zone.pv.map_or("", |_| &zone.unit);
    let rows = zone.trusted(zone.pv).filter(|_| large).and_then(|_| digits::rows(&pv.content, view.look.ascii));
    let Some(rows) = rows.filter(|[.., last]| 3 + text::width(last) + text::width(unit) <= area.width.into()) else {
        return text::put(labelled("PV", pv, unit), text::row(area, large.into()), frame);
    };
    let sides = [("PV ", ""), ("   ", ""), ("   ", unit)];
    let lines = rows.into_iter().zip(sides).map(|(row, (label, unit))| {
        Line::from(vec![Span::styled(label, theme::FAINT), Span::styled(row, pv.style), Span::raw(unit)])
    });
    text::lines(lines, &mut area, frame);
}

fn control(zone: &ZoneSnapshot) -> [Line<'static>; 3] {
    let aligned = |label: &str, value: Span<'static>, unit: &str| {
        let padding = 7_usize.saturating_sub(text::width(&value));
        labelled(&text::fit(label, 3 + padding), value, unit)
    };
    let deviation = reading::deviation(zone).map(|by| format!("{by:+}"));
    let mut output = aligned("MV", reading::live(zone, zone.mv, theme::STRONG), "%");
    if let Some(mv) = zone.trusted(zone.mv) {
        let (filled, empty) = gauge::bar(mv.to_f64().abs() / 100.0, 10);
        output.extend([Span::raw("  "), Span::raw(filled), Span::styled(empty, theme::FAINT)]);
    }
    [
        aligned("SV", reading::live(zone, zone.sv, theme::STRONG), &zone.unit),
        aligned("dev", reading::qualified(deviation, zone.quality, theme::PLAIN), &zone.unit),
        output,
    ]
}

/// Readings such as the heater currents, in one line: all of them or none, as one alone may pass for the whole.
/// Where the names do not fit, their abbreviations stand for them.
pub fn extras(zone: &ZoneSnapshot, columns: usize) -> Option<Line<'static>> {
    let line = |label: fn(&str) -> &str| {
        let parts = zone.extras.iter().map(|it| extra(zone, it, label(&it.name)));
        parts.flat_map(|part| [Span::raw("   ")].into_iter().chain(part.spans)).skip(1).collect::<Line>()
    };
    [line(|name| name), line(abbreviation)].into_iter().find(|line| (1..=columns).contains(&text::width(line)))
}

fn extra(zone: &ZoneSnapshot, extra: &Reading, label: &str) -> Line<'static> {
    labelled(label, reading::live(zone, Some(extra.value), theme::PLAIN), &extra.unit)
}

/// `CT1` for `Heater current (CT1)`.
fn abbreviation(name: &str) -> &str {
    let short = name.strip_suffix(')').and_then(|name| name.rsplit_once('(')).map(|(_, short)| short);
    short.filter(|short| !short.contains(char::is_lowercase)).unwrap_or(name)
}

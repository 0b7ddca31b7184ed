//! The numbers of an explanation: the zone's values then and now, and the settings behind the alarm.

use ratatui::text::{Line, Span};

use crate::domain::decimal::Decimal;
use crate::domain::records::Alarm;
use crate::domain::{Setting, ZoneSnapshot};
use crate::ui::view::View;
use crate::ui::widgets::text;
use crate::ui::{reading, theme};

const LABEL: usize = 5;
const GAP: usize = 3;

/// Nothing for an alarm that is not a zone's.
pub fn then_and_now(alarm: &Alarm, columns: usize, view: &View) -> Vec<Line<'static>> {
    let zone = view.snapshot.zone(&alarm.condition.source);
    let controls = zone.map_or(alarm.trip.as_ref().is_some_and(|trip| trip.sv.is_some()), |zone| zone.controls);
    let units = alarm.trip.iter().map(|trip| &trip.unit).chain(zone.map(|zone| &zone.unit));
    let unit_width = units.map(|unit| text::width(unit) + 1).max().unwrap_or(0);
    let width = (columns.saturating_sub(LABEL + unit_width) / 4).min(10);
    let row = |label: &str, [pv, sv, deviation, mv]: [Span<'static>; 4], unit: &str| {
        let mut line = Line::from(Span::styled(text::fit(label, LABEL), theme::FAINT));
        let temperatures = [pv, sv, deviation].into_iter().take(if controls { 3 } else { 1 });
        line.extend(temperatures.flat_map(|value| text::right(value, width)));
        line.push_span(Span::styled(text::fit(&format!(" {unit}"), unit_width), theme::FAINT));
        line.extend(text::right(mv, width).into_iter().filter(|_| controls));
        line
    };
    let known = |text: Option<String>| text.map_or_else(|| Span::styled("--", theme::FAINT), Span::raw);
    let signed = |by: Option<Decimal>| known(by.map(|by| format!("{by:+}")));
    let then = alarm.trip.as_ref().map(|trip| {
        let [pv, sv, mv] = [trip.pv, trip.sv, trip.mv].map(|value| known(value.map(|value| value.to_string())));
        row("then", [pv, sv, signed(trip.pv.zip(trip.sv).and_then(|(pv, sv)| pv.checked_sub(sv))), mv], &trip.unit)
    });
    let now = zone.map(AsRef::as_ref).map(|zone: &ZoneSnapshot| {
        let [sv, mv] = [zone.sv, zone.mv].map(|value| reading::live(zone, value, theme::PLAIN));
        row("now", [reading::pv(zone), sv, signed(reading::deviation(zone)), mv], &zone.unit)
    });
    let headings = ["PV", "SV", "dev", "MV %"].map(|word| Span::styled(word, theme::FAINT));
    let headings = (then.is_some() || now.is_some()).then(|| row("", headings, ""));
    headings.into_iter().chain(then).chain(now).collect()
}

/// In two columns where they fit. A value is never cut: a long one gets a line of its own.
pub fn settings(settings: &[Setting], columns: usize) -> Vec<Line<'static>> {
    let widest = |part: &[Setting]| {
        let name = part.iter().map(|setting| text::width(&setting.name)).max().unwrap_or(0) + 2;
        (name, name + part.iter().map(|setting| text::width(&reading::setting(Some(setting)))).max().unwrap_or(0))
    };
    let cells = |setting: &Setting, name: usize| {
        vec![Span::styled(text::fit(&setting.name, name), theme::FAINT), reading::setting(Some(setting))]
    };
    let (left, right) = settings.split_at(settings.len().div_ceil(2));
    let ((left_name, left_width), (right_name, right_width)) = (widest(left), widest(right));
    if left_width + GAP + right_width <= columns {
        let pair = |(index, setting): (usize, &Setting)| {
            let mut line = Line::from(cells(setting, left_name));
            line.push_span(" ".repeat(left_width + GAP - text::width(&line)));
            line.extend(right.get(index).into_iter().flat_map(|setting| cells(setting, right_name)));
            line
        };
        return left.iter().enumerate().map(pair).collect();
    }
    let (name, _) = widest(settings);
    let lines = |setting: &Setting| match Line::from(cells(setting, name)) {
        line if text::width(&line) <= columns => vec![line],
        _ => text::wrapped(&cells(setting, text::width(&setting.name)), columns),
    };
    settings.iter().flat_map(lines).collect()
}

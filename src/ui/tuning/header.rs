//! The top of the tuning screen: PV, SV and MV in large figures, and P, I and D beside them.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::curves::faint;
use crate::domain::{Setting, ZoneSnapshot};
use crate::tuning::Values;
use crate::ui::reading::labelled;
use crate::ui::view::View;
use crate::ui::widgets::{digits, text};
use crate::ui::{reading, theme};

/// Takes the rows that it uses from the area, and returns where P, I and D are. The cursor is on one of them, or not.
pub fn draw(
    zone: &ZoneSnapshot,
    settings: &[Setting],
    cursor: usize,
    area: &mut Rect,
    frame: &mut Buffer,
    view: &View,
) -> Rect {
    let title = text::inset(text::take_rows(area, 1));
    let title = text::put_right(text::spaced(reading::modes(zone), "  "), title, frame);
    text::put(reading::title(zone), title, frame);
    text::take_rows(area, (area.height > 24).into());

    let term = |key: &str| reading::setting(settings.iter().find(|setting| setting.key == key));
    let terms = Values::KEYS.map(|key| labelled(&key.to_uppercase(), term(key), ""));
    let terms_width = text::cells(terms.iter().map(text::width).max().unwrap_or(0).max(10) + 2);
    let readings = [
        ("PV", reading::pv(zone), zone.pv, zone.unit.as_str()),
        ("SV", reading::live(zone, zone.sv, theme::PLAIN), zone.sv, zone.unit.as_str()),
        ("MV", reading::live(zone, zone.mv, theme::PLAIN), zone.mv, "%"),
    ];
    // By the range, so that nothing moves when a value gains a digit.
    let longest = zone.range.map_or(6, |(low, high)| low.to_string().len().max(high.to_string().len()));
    let (wide, narrow) = (text::cells(4 * longest - 1), 19);
    let spare = area.width.checked_sub(2 + 2 * wide + narrow + terms_width).filter(|_| area.height >= 14);
    let mut rest = text::inset(text::take_rows(area, digits::HEIGHT + usize::from(spare.is_some())));
    if let Some(spare) = spare {
        for ((label, span, value, unit), width) in readings.into_iter().zip([wide, wide, narrow]) {
            let mut place = text::take_columns(&mut rest, width + (spare / 3).min(8));
            // Only a live number is drawn large.
            let rows = zone.trusted(value).and_then(|_| digits::rows(&span.content, view.look.ascii));
            let rows = rows.filter(|rows| rows.iter().all(|row| text::width(row.trim_end()) <= place.width.into()));
            let style = span.style;
            let large = rows.map(|rows| rows.map(|row| Line::from(Span::styled(row.trim_end().to_owned(), style))));
            text::lines([faint(format!("{label} {unit}"))], &mut place, frame);
            text::lines(large.unwrap_or_else(|| [Line::default(), span.into(), Line::default()]), &mut place, frame);
        }
        text::take_rows(&mut rest, 1);
    } else {
        let lines = readings.map(|(label, span, value, unit)| labelled(label, span, value.map_or("", |_| unit)));
        text::lines(lines, &mut text::take_columns(&mut rest, 17), frame);
    }
    let place = text::take_columns(&mut rest, terms_width + 1);
    for (index, mut line) in terms.into_iter().enumerate() {
        line.spans.insert(0, Span::raw(if index == cursor { "› " } else { "  " }));
        text::put(line, text::row(place, index), frame);
    }
    frame.set_style(text::row(place, cursor), theme::CURSOR);
    place
}

//! The zone under the cursor in full, with its chart if the grid has left room for one.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::domain::ZoneSnapshot;
use crate::ui::view::View;
use crate::ui::widgets::text;
use crate::ui::{live_chart, reading, theme, zone};

/// The title, the values and the remarks.
pub const ROWS: u16 = 3;
const LEAST_CHART: u16 = 5;

/// Returns whether there was room for the chart.
pub fn draw(zone: &ZoneSnapshot, mut area: Rect, frame: &mut Buffer, view: &View) -> bool {
    text::rule(reading::title(zone), text::take_rows(&mut area, 1), frame);
    let mut area = text::inset(area);
    let remarks = text::spaced(reading::remarks(zone, view), "  ");
    // With one row left, the grid has the values and only this has the remarks.
    let values = (area.height > 1 || text::width(&remarks) == 0).then(|| values(zone, area.width.into()));
    text::lines(values.into_iter().chain([remarks]), &mut area, frame);
    let has_room = area.height >= LEAST_CHART;
    if has_room {
        live_chart::draw_trail(zone, None, area, frame, view);
    }
    has_room
}

fn values(zone: &ZoneSnapshot, columns: usize) -> Line<'static> {
    let mut parts = vec![reading::labelled("PV", reading::pv(zone), zone.pv.map_or("", |_| &zone.unit))];
    if zone.controls {
        parts.push(reading::labelled("SV", reading::live(zone, zone.sv, theme::PLAIN), &zone.unit));
        parts.push(reading::labelled("MV", reading::live(zone, zone.mv, theme::PLAIN), "%"));
        parts.push(text::spaced(reading::modes(zone), " "));
    }
    let mut line = Line::default();
    for part in parts.into_iter().filter(|part| text::width(part) > 0) {
        if text::width(&line) + text::width(&part) > columns {
            line.spans.pop();
            return line;
        }
        line.extend(part.spans.into_iter().chain([Span::raw("   ")]));
    }
    match zone::extras(zone, columns.saturating_sub(text::width(&line))) {
        Some(extras) => line.extend(extras.spans),
        None => drop(line.spans.pop()),
    }
    line
}

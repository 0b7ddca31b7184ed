//! Tells the zones' curves apart: by colour, and by a number on each.

use ratatui::buffer::Buffer;
use ratatui::layout::Position;
use ratatui::style::{Color, Style};

use super::feed::Stored;
use crate::domain::records::{Bucket, Extent};
use crate::ui::theme;
use crate::ui::widgets::chart::Chart;
use crate::ui::widgets::text;

/// Columns from one of a curve's numbers to its next.
const PITCH: usize = 32;
/// Red and yellow are left to alarms and warnings.
const PENS: [Color; 8] = {
    use Color::{Blue, Cyan, Green, LightBlue, LightGreen, LightMagenta, Magenta, Reset};
    [Reset, Cyan, Magenta, Green, LightBlue, LightMagenta, Blue, LightGreen]
};

/// Picks PV, SV or MV from a bucket.
pub type Value = fn(&Bucket) -> Option<Extent>;

/// The zone's colour. Its number says the same without colour.
pub fn pen(zone: usize) -> Style {
    Style::new().fg(PENS[zone % PENS.len()])
}

pub fn draw(chart: &Chart, stored: &Stored, zones: &[usize], value: Value, chosen: usize, frame: &mut Buffer) {
    let (grid, mut ends) = (&stored.grid, Vec::new());
    let tag = |zone: usize, at: Position, frame: &mut Buffer| {
        if let Some(cell) = frame.cell_mut(at) {
            let style = if zone == chosen { pen(zone).patch(theme::STRONG) } else { pen(zone) };
            cell.set_symbol(&(zone + 1).to_string()).set_style(style);
        }
    };
    for &zone in zones {
        let point = |bucket: usize| {
            let last = value(stored.trend.traces[zone].buckets.get(bucket)?)?.last;
            Some((last, chart.position(grid.x(bucket), last.to_f64())))
        };
        let columns = (2 + 4 * zone..grid.columns.saturating_sub(4)).step_by(PITCH);
        let mut places: Vec<Position> =
            columns.filter_map(|column| Some(point(grid.buckets_in(column).start)?.1)).collect();
        match (0..grid.buckets).rev().find_map(point) {
            Some((last, at)) if at.x + 3 >= chart.plot.right() => ends.push((last, at.y, zone)),
            end => places.extend(end.map(|(_, at)| Position::new(at.x + 1, at.y))),
        }
        for place in places {
            if let Some(at) = spot(chart, place, frame) {
                tag(zone, at, frame);
            }
        }
    }
    // In the margin they move apart as far as they must, but keep the order of their values.
    ends.sort_by_key(|&(last, ..)| std::cmp::Reverse(last));
    ends.truncate(chart.plot.height.into());
    let mut free = chart.plot.top();
    for (index, &(_, y, zone)) in ends.iter().enumerate() {
        let y = y.max(free).min(chart.plot.bottom() - text::cells(ends.len() - index));
        tag(zone, Position::new(chart.plot.right(), y), frame);
        free = y + 1;
    }
}

/// On the curve if both neighbours repeat that character, so that no spike is covered; or else a blank next to it.
fn spot(chart: &Chart, Position { x, y }: Position, frame: &Buffer) -> Option<Position> {
    let symbol = |x: u16, y: u16| chart.plot.contains(Position::new(x, y)).then(|| frame[(x, y)].symbol());
    let is_plain = symbol(x - 1, y) == symbol(x, y) && symbol(x + 1, y) == symbol(x, y);
    let mut rows = [y, y.wrapping_sub(1), y + 1].into_iter();
    rows.find(|&row| symbol(x, row) == Some(" ") || (row == y && is_plain)).map(|row| Position::new(x, row))
}

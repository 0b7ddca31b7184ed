//! The table of trials, and two of them in one chart.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::curves::{self, Curve, FIGURES_HEAD, Graph, Pen, VALUES_HEAD, faint, whole};
use crate::domain::Time;
use crate::tuning::Trial;
use crate::ui::theme;
use crate::ui::view::View;
use crate::ui::widgets::{Scroll, text};

/// From this width on there is room for SV's old value, and for remarks.
const WIDE: u16 = 110;

#[derive(Default)]
pub struct Trials {
    /// Newest first.
    pub rows: Vec<Trial>,
    pub failure: Option<String>,
    /// At most two, by their times.
    marked: Vec<Time>,
    scroll: Scroll,
    drawn: Vec<(usize, Rect)>,
}

impl Trials {
    pub fn mark(&mut self, row: usize) {
        let Some(time) = self.rows.get(row).filter(|trial| trial.step.is_some()).map(|trial| trial.time) else {
            return;
        };
        if self.marked.contains(&time) {
            self.marked.retain(|&marked| marked != time);
        } else {
            self.marked = self.marked.last().copied().into_iter().chain([time]).collect();
        }
    }

    pub fn row_at(&self, at: Position) -> Option<usize> {
        self.drawn.iter().find(|(_, place)| place.contains(at)).map(|&(row, _)| row)
    }

    /// The marked trials and the cursor's, as far as two go. They are in per cent, so that unequal steps compare.
    pub fn overlay(&self, cursor: Option<usize>, view: &View) -> Option<Graph<'_>> {
        let chosen = cursor.and_then(|row| self.rows.get(row)).map(|trial| trial.time);
        let times = self.marked.iter().copied().chain(chosen.filter(|time| !self.marked.contains(time)));
        let curves = times.filter_map(|time| {
            let trial = self.rows.iter().find(|trial| trial.time == time)?;
            let [p, i, d] = trial.values.each();
            let name = format!("{} {}{p}/{i}/{d}", view.clock(time), if trial.is_sure { "" } else { "?" });
            Some((name, &trial.step.as_ref()?.curve))
        });
        let curves = curves.zip([Pen::Main, Pen::Second]).map(|((name, points), pen)| Curve { name, points, pen });
        let curves: Vec<Curve> = curves.collect();
        (!curves.is_empty()).then_some(Graph { curves, level: Some(100.0), unit: "% step", ..Graph::default() })
    }

    pub fn draw_table(&mut self, cursor: Option<usize>, unit: &str, mut area: Rect, frame: &mut Buffer, view: &View) {
        let (head, wide) = (text::take_rows(&mut area, 1), area.width >= WIDE);
        area.width = area.width.saturating_sub(1);
        self.drawn.clear();
        if self.rows.is_empty() {
            text::rule(faint("Trials"), head, frame);
            let why = match &self.failure {
                Some(why) => format!("The history cannot be read: {why}"),
                None if !view.snapshot.records.recording => "Trials are found in the history, which is off.".into(),
                None => "Step SV with s: the response is measured, and kept with its P, I and D.".into(),
            };
            return text::put(faint(why), text::inset(area), frame);
        }
        let (sv, unit) = if wide {
            (format!("{:>18}", "SV"), format!(" ({unit}·s)"))
        } else {
            (format!("{:>8}", "step"), String::new())
        };
        let titles = faint(format!("    Trial   {sv}{VALUES_HEAD} {FIGURES_HEAD}{unit}"));
        text::put(whole(titles, area.width), head, frame);
        self.scroll.cursor = cursor.unwrap_or(0);
        self.drawn = self.scroll.rows(self.rows.len(), area, frame);
        for &(row, place) in &self.drawn {
            let mut line = self.line(&self.rows[row], wide, view);
            line.spans.insert(0, Span::raw(if cursor == Some(row) { "› " } else { "  " }));
            text::put(whole(line, place.width), place, frame);
            if cursor == Some(row) {
                frame.set_style(place, theme::CURSOR);
            }
        }
    }

    fn line(&self, trial: &Trial, wide: bool, view: &View) -> Line<'static> {
        let mark = Span::styled(if self.marked.contains(&trial.time) { "◆ " } else { "  " }, theme::UNUSUAL);
        let values = curves::values(Some(trial.values)) + if trial.is_sure { " " } else { "?" };
        let width = if wide { 18 } else { 8 };
        let Some(step) = &trial.step else {
            let is_today = trial.time.with_timezone(view.time.offset()).date_naive() == view.time.date_naive();
            let day = trial.time.with_timezone(view.time.offset()).format(" on %Y-%m-%d").to_string();
            let until = format!("   in use until then{}", if is_today { "" } else { &day });
            let start = format!("{}{:width$}{values}", view.clock(trial.time), "");
            return Line::from(vec![mark, start.into(), Span::styled(until, theme::FAINT)]);
        };
        let size = match step.to.checked_sub(step.from) {
            Some(size) if !wide => format!("{size:+}"),
            _ => format!("{} → {}", step.from, step.to),
        };
        let is_settled = step.figures.is_some_and(|figures| figures.settling_time.is_some());
        let remarks = [
            (step.is_running, "…", "measuring"),
            (!step.from_rest, "~", "PV was not at rest"),
            (step.figures.is_some_and(|figures| figures.has_gaps), "~", "readings are missing"),
            (!is_settled && !step.is_running, "", "cut short"),
        ];
        let remarks = remarks.into_iter().filter(|&(holds, ..)| holds);
        let remarks: Vec<&str> = remarks.map(|(_, sign, words)| if wide { words } else { sign }).collect();
        let remarks = if wide { format!("          {}", remarks.join(", ")) } else { format!(" {}", remarks.concat()) };
        let row = format!("{}{size:>width$}{values}{}", view.clock(trial.time), curves::figures(step.figures));
        Line::from(vec![mark, row.into(), Span::styled(remarks.trim_end().to_owned(), theme::FAINT)])
    }
}

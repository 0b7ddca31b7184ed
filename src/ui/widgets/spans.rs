//! Builds styled spans, and lays them out in lines.

use ratatui::text::{Line, Span};

use super::text;
use crate::ui::theme;

pub fn faint(text: impl Into<String>) -> Span<'static> {
    Span::styled(text.into(), theme::FAINT)
}

pub fn strong(text: impl Into<String>) -> Span<'static> {
    Span::styled(text.into(), theme::STRONG)
}

/// The label, and beside it the text on as many lines as it needs.
pub fn hanging(label: Vec<Span<'static>>, body: &Span, columns: usize) -> Vec<Line<'static>> {
    let margin: usize = label.iter().map(text::width).sum();
    let mut label = Some(label);
    let line = |part: String| {
        let start = label.take().unwrap_or_else(|| vec![" ".repeat(margin).into()]);
        start.into_iter().chain([Span::styled(part, body.style)]).collect()
    };
    text::wrap(&body.content, columns.saturating_sub(margin)).into_iter().map(line).collect()
}

/// Those of the parts that fit whole, so that no number is cut into another.
pub fn fitting(parts: impl IntoIterator<Item = Span<'static>>, columns: usize) -> Line<'static> {
    let mut used = 0;
    let fits = |part: &Span| {
        let fits = used + text::width(part) <= columns;
        used += if fits { text::width(part) + 2 } else { 0 };
        fits
    };
    text::spaced(parts.into_iter().filter(fits), "  ")
}

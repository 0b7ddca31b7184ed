//! Field service on screen: the doctor, the traffic with its register viewer, and the start screen.

use std::path::PathBuf;

use ratatui::text::{Line, Span};

use super::context::Context;
use super::screen::{Command, Screen};
use super::theme;
use super::view::View;
use super::widgets::{Field, text};

/// The keys that open these screens from any page.
pub fn routes<S: Screen>(_view: &View) -> Vec<Command<S>> {
    vec![
        Command::new("D", "doctor", "Doctor: what is wrong, and what to do", |_, cx: &mut Context<S>| {
            cx.open(super::doctor::Doctor::default());
        }),
        Command::new("w", "traffic", "Traffic: frames, bus load and registers", |_, cx: &mut Context<S>| {
            if let Some(screen) = cx.view.link().map(|link| super::traffic::Traffic::of(&link.name)) {
                cx.open(screen);
            }
        }),
    ]
}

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

pub fn filled(text: &str) -> Field {
    let mut field = Field::default();
    field.paste(text);
    field
}

pub fn prompt(label: &str, field: &Field, columns: usize) -> Line<'static> {
    std::iter::once(label.to_owned().into()).chain(field.spans(columns.saturating_sub(text::width(label)))).collect()
}

/// No shell has seen what is typed here, so `~/` is still to be expanded.
pub fn typed_path(text: &str) -> PathBuf {
    match text.trim().strip_prefix("~/").zip(std::env::var_os("HOME")) {
        Some((rest, home)) => PathBuf::from(home).join(rest),
        None => text.trim().into(),
    }
}

/// Keys go on answering however slow the disk is.
pub async fn on_disk<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, String> {
    tokio::task::spawn_blocking(work).await.map_err(|error| error.to_string())?
}

/// The one after or before the present one, round and round.
pub fn turned<T>(ring: &[T], is_present: impl Fn(&T) -> bool, forwards: bool) -> Option<&T> {
    let present = ring.iter().position(is_present)?;
    ring.get((present + if forwards { 1 } else { ring.len() - 1 }) % ring.len())
}

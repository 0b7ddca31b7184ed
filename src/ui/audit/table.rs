//! The audit trail's entries in columns, and one of them in full.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::domain::Outcome;
use crate::domain::records::{Action, AuditEntry};
use crate::ui::theme;
use crate::ui::view::View;
use crate::ui::widgets::{Scroll, text};

const HEADINGS: [&str; 6] = ["when", "who", "where", "item", "change", "outcome"];
/// From this width on there is room for all columns.
const ROOMY: usize = 70;
const NEAR: usize = 200;
const EXPORT: &str = "To export: zonetop audit TARGET --since 7d > audit.csv";

pub fn who(entry: &AuditEntry) -> &str {
    entry.user.as_deref().unwrap_or(entry.word())
}

fn item(entry: &AuditEntry) -> String {
    entry.area.map_or_else(|| entry.key.clone(), |area| format!("{} (area {area})", entry.key))
}

fn change(entry: &AuditEntry) -> String {
    match (&entry.old, &entry.new) {
        (Some(old), Some(new)) => format!("{old} → {new}"),
        (None, Some(new)) => format!("→ {new}"),
        _ => entry.message.clone(),
    }
}

fn outcome(entry: &AuditEntry) -> Span<'static> {
    match entry.outcome {
        None => Span::default(),
        Some(Outcome::Rejected) => Span::styled("rejected", theme::ALARM),
        Some(Outcome::Changed) => Span::styled("not sent", theme::ALARM),
        Some(outcome) => Span::styled(outcome.word(), if outcome.is_done() { theme::PLAIN } else { theme::ALARM }),
    }
}

/// The widths of [`HEADINGS`], each with its gap. The change has first call on the room, and 0 leaves a column out.
fn widths(rows: &[&AuditEntry], columns: usize, view: &View) -> [usize; 6] {
    let widest =
        |width: &dyn Fn(&AuditEntry) -> usize| rows.iter().map(|entry| width(entry)).max().unwrap_or(0).max(5) + 2;
    let (when, user, outcome) = if columns >= ROOMY {
        (widest(&|entry| view.when(entry.time).len()), widest(&|entry| text::width(who(entry))).min(columns / 8), 11)
    } else {
        (0, 0, 1)
    };
    let space = columns.saturating_sub(when + user + outcome);
    let values = widest(&|entry| if entry.new.is_some() { text::width(&change(entry)) } else { 0 }).clamp(8, 50);
    let values = values.min(space / 2);
    let (place, key) = (widest(&|entry| text::width(&entry.place)), widest(&|entry| text::width(&item(entry))));
    let names = space - values;
    let place = place.min(names.saturating_sub(key).max(names / 2));
    [when, user, place, key.min(names - place), values, outcome]
}

fn line(entry: &AuditEntry, widths: [usize; 6], view: &View) -> Line<'static> {
    let [when, user, place, key, values, _] = widths;
    let cell = |words: &str, width: usize| text::fit(&text::cut(words, width.saturating_sub(1)), width);
    // Half a number would be another number.
    let whole =
        entry.new.iter().flat_map(|new| [change(entry), format!("→ {new}")]).find(|words| text::width(words) < values);
    let values = if entry.new.is_some() { cell(whole.as_deref().unwrap_or("…"), values) } else { change(entry) };
    let outcome = match outcome(entry) {
        outcome if when > 0 => outcome,
        outcome if outcome.style == theme::ALARM => outcome.content("✗"),
        _ => Span::default(),
    };
    Line::from(vec![
        Span::styled(cell(&view.when(entry.time), when), theme::FAINT),
        Span::styled(cell(who(entry), user), if entry.user.is_some() { theme::PLAIN } else { theme::UNUSUAL }),
        Span::raw(cell(&entry.place, place) + &cell(&item(entry), key) + &values),
        outcome,
    ])
}

pub fn draw(rows: &[&AuditEntry], scroll: &mut Scroll, mut area: Rect, frame: &mut Buffer, view: &View) {
    area.width = area.width.saturating_sub(1);
    // Only the rows near the cursor are measured, so that a long trail costs no more than a short one.
    let cursor = scroll.cursor.min(rows.len());
    let near = &rows[cursor.saturating_sub(NEAR)..rows.len().min(cursor + NEAR)];
    let widths = widths(near, usize::from(area.width).saturating_sub(2), view);
    let heading = |(word, width): (&str, usize)| text::fit(if word.len() <= width { word } else { "" }, width);
    let headings: String = HEADINGS.into_iter().zip(widths).map(heading).collect();
    text::lines([Span::styled(format!("  {headings}"), theme::FAINT).into()], &mut area, frame);
    scroll.draw(rows.len(), area, frame, |index| line(rows[index], widths, view));
}

pub fn draw_detail(entry: &AuditEntry, mut area: Rect, frame: &mut Buffer, view: &View) {
    let place =
        if entry.place == entry.zone || entry.zone.is_empty() { String::new() } else { format!(" · {}", entry.zone) };
    let title = Line::from(vec![Span::styled(entry.place.clone(), theme::STRONG), Span::styled(place, theme::FAINT)]);
    text::rule(title, text::take_rows(&mut area, 1), frame);
    let mut area = text::inset(area);
    text::put(Span::styled(EXPORT, theme::FAINT), text::take_last_rows(&mut area, 1), frame);
    let by = match (&entry.user, entry.action) {
        (Some(user), _) => format!("by {user}"),
        (None, Action::Keypad) => "noticed; made at the keypad".into(),
        (None, _) => "noticed; made outside zonetop".into(),
    };
    let when = entry.time.with_timezone(view.time.offset()).format("%Y-%m-%d %H:%M:%S");
    text::paragraph(
        &[Span::styled(format!("{when} {by}"), theme::FAINT), Span::raw(text::sentence(&entry.message))],
        &mut area,
        frame,
    );
}

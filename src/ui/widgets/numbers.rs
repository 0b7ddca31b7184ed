//! Finds the numbers in a text, so that it is never cut inside one, before its unit, or between the two of a pair.

use std::ops::Range;

/// Units that are spelled in letters alone. Any word that starts with one of [`UNIT_SIGNS`] is a unit too.
const UNITS: [&str; 22] = [
    "ms", "s", "min", "h", "d", "mA", "A", "mV", "V", "W", "kW", "Hz", "K", "Pa", "kPa", "MPa", "mbar", "bar", "bps",
    "ppm", "digit", "digits",
];
const UNIT_SIGNS: [char; 6] = ['°', '℃', '℉', '%', 'µ', 'Ω'];
/// What stands between the two numbers of a pair: `600.0 → 650.0`, `0 to 1300`, `3 of 8`.
const JOINTS: [&str; 3] = ["→", "to", "of"];

/// The last place, up to `at`, where the text may be cut.
pub fn cut_point(text: &str, at: usize) -> usize {
    start_of(text, at, pair_end)
}

/// The last place, up to `at`, where a line may break. Both halves of a pair stay on screen then, so it may part them.
pub fn break_point(text: &str, at: usize) -> usize {
    start_of(text, at, quantity_end)
}

fn start_of(text: &str, at: usize, end_of: fn(&str, usize) -> usize) -> usize {
    let mut from = 0;
    while let Some(Range { start, end }) = next_number(text, from).map(|start| start..end_of(text, start)) {
        if at < end {
            return at.min(start);
        }
        from = end;
    }
    at
}

fn next_number(text: &str, from: usize) -> Option<usize> {
    text[from..].char_indices().map(|(index, _)| from + index).find(|&index| starts_with_number(&text[index..]))
}

fn starts_with_number(text: &str) -> bool {
    let text = text.strip_prefix('~').unwrap_or(text);
    text.strip_prefix(['-', '+']).unwrap_or(text).starts_with(|c: char| c.is_ascii_digit())
}

/// Where the number that starts here ends, with its unit.
fn quantity_end(text: &str, start: usize) -> usize {
    let digits = text[start..].trim_start_matches(['~', '-', '+']);
    let number = digits.split(|c: char| !(c.is_ascii_alphanumeric() || ".,:".contains(c))).next().unwrap_or_default();
    let rest = &digits[number.trim_end_matches(['.', ',', ':']).len()..];
    let unit = rest.strip_prefix(' ').unwrap_or(rest);
    let word = unit.split([' ', ',', ';', ':', ')']).next().unwrap_or_default().trim_end_matches('.');
    let is_unit = word.starts_with(UNIT_SIGNS) || word.split(['/', '·']).next().is_some_and(|it| UNITS.contains(&it));
    text.len() - if is_unit { unit.len() - word.len() } else { rest.len() }
}

fn pair_end(text: &str, start: usize) -> usize {
    let end = quantity_end(text, start);
    let second = JOINTS.iter().find_map(|joint| text[end..].trim_start().strip_prefix(joint)).map(str::trim_start);
    second
        .filter(|second| starts_with_number(second))
        .map_or(end, |second| quantity_end(text, text.len() - second.len()))
}

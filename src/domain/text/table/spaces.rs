//! Makes cells of the words in a row whose columns are separated by spaces.

use super::is_figure;

/// A timestamp is one cell, and so is a heading with its unit. There are `most` cells at most.
pub fn cells<'a>(words: impl Iterator<Item = &'a str>, most: usize) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for word in words.filter(|word| !word.is_empty()) {
        let count = cells.len();
        match cells.last_mut() {
            Some(last) if continues(last, word) => last.extend([" ", word]),
            // Two headings over one timestamp.
            Some(last) if last.eq_ignore_ascii_case("date") && word.eq_ignore_ascii_case("time") => *last = word.into(),
            _ if count == most => break,
            _ => cells.push(word.into()),
        }
    }
    cells
}

fn continues(cell: &str, word: &str) -> bool {
    let is_date = || is_figure(cell) && !cell.contains(':') && cell.matches(['-', '/', '.']).count() == 2;
    let is_unit =
        || word.starts_with(['(', '[']) && cell.starts_with(char::is_alphabetic) && !cell.contains(['(', '[']);
    let ends_time = ["AM", "PM", "UTC"].iter().any(|end| word.eq_ignore_ascii_case(end));
    (word.contains(':') && is_date()) || (ends_time && is_figure(cell) && cell.contains(':')) || is_unit()
}

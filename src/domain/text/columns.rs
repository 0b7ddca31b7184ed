//! Plain aligned columns, measured as a terminal shows them.

use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use super::printable;

/// Half-width katakana's voicing marks. Terminals give each a column, and only some releases of `unicode-width` do.
const VOICING_MARKS: [char; 2] = ['\u{FF9E}', '\u{FF9F}'];

/// The columns that a terminal gives the text.
pub fn width(text: &str) -> usize {
    if text.is_ascii() {
        return text.len();
    }
    let letters = text.graphemes(true).flat_map(|letter| letter.split(VOICING_MARKS));
    letters.map(UnicodeWidthStr::width).sum::<usize>() + text.matches(VOICING_MARKS).count()
}

/// The longest start of the text that fits. A letter keeps its marks.
pub fn start(text: &str, columns: usize) -> &str {
    let mut used = 0;
    let end = text.grapheme_indices(true).find(|&(_, letter)| {
        used += width(letter);
        used > columns
    });
    &text[..end.map_or(text.len(), |(index, _)| index)]
}

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

/// One line per row. A column that is empty in every row takes no room.
pub fn columns<const N: usize>(align: [Align; N], rows: &[[String; N]]) -> Vec<String> {
    let rows: Vec<[String; N]> = rows.iter().map(|row| row.each_ref().map(|cell| printable(cell))).collect();
    let widths: [usize; N] = std::array::from_fn(|at| rows.iter().map(|row| width(&row[at])).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells = (0..N).filter(|&at| widths[at] > 0).map(|at| {
            let padding = " ".repeat(widths[at] - width(&row[at]));
            match align[at] {
                Align::Left => format!("{}{padding}", row[at]),
                Align::Right => format!("{padding}{}", row[at]),
            }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

/// The same under a row of headings. A column with nothing in it loses its heading too.
pub fn table<const N: usize>(headings: [(&str, Align); N], mut rows: Vec<[String; N]>) -> Vec<String> {
    if rows.is_empty() {
        return Vec::new();
    }
    let heading = |at: usize| if rows.iter().all(|row| row[at].is_empty()) { "" } else { headings[at].0 }.to_owned();
    rows.insert(0, std::array::from_fn(heading));
    columns(headings.map(|(_, align)| align), &rows)
}

pub fn indented(lines: impl IntoIterator<Item = String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("  {line}"))
}

/// Puts each line under its group's name, and the groups in the order in which they first appear.
pub fn grouped<'a>(lines: impl IntoIterator<Item = (&'a str, String)>) -> Vec<String> {
    let mut groups = indexmap::IndexMap::<&str, Vec<String>>::new();
    for (group, line) in lines {
        groups.entry(group).or_default().push(line);
    }
    groups.into_iter().flat_map(|(group, lines)| std::iter::once(printable(group)).chain(indented(lines))).collect()
}

#[cfg(test)]
mod tests {
    use super::Align::{Left, Right};
    use super::*;

    #[test]
    fn wide_names_line_up_and_empty_columns_vanish() {
        let rows = vec![["予熱", "", "600.5"].map(String::from), ["Top\x1b", "", "9"].map(String::from)];
        let lines = table([("Name", Left), ("Group", Left), ("PV", Right)], rows);
        assert_eq!(lines, ["Name     PV", "予熱  600.5", "Top?      9"]);
    }

    #[test]
    fn voicing_marks_take_a_column_and_combining_marks_none() {
        let rows = ["ﾊﾞｯﾁ炉Ｂ", "Cafe\u{301}", "ハ\u{3099}", "🔥"].map(|name| [name.to_owned(), "1".into()]);
        assert_eq!(
            columns([Left, Left], &rows),
            ["ﾊﾞｯﾁ炉Ｂ  1", "Cafe\u{301}      1", "ハ\u{3099}        1", "🔥        1"]
        );
        assert_eq!([start("ﾊﾞｯﾁ", 1), start("ﾊﾞｯﾁ", 2), start("e\u{301}e", 1)], ["", "ﾊﾞ", "e\u{301}"]);
    }
}

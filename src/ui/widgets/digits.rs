//! Draws numbers three rows high, to be read from a distance.

pub const HEIGHT: usize = 3;

const BLOCKS: [&str; HEIGHT] = [
    "█▀█ ▄█  ▀▀█ ▀▀█ █ █ █▀▀ █▀▀ ▀▀█ █▀█ █▀█    ",
    "█ █  █  █▀▀ ▀▀█ ▀▀█ ▀▀█ █▀█   █ █▀█ ▀▀█ ▀▀▀",
    "▀▀▀ ▀▀▀ ▀▀▀ ▀▀▀   ▀ ▀▀▀ ▀▀▀   ▀ ▀▀▀ ▀▀▀    ",
];
const SEGMENTS: [&str; HEIGHT] = [
    " _       _   _       _   _   _   _   _     ",
    "| |   |  _|  _| |_| |_  |_    | |_| |_|  _ ",
    "|_|   | |_   _|   |  _| |_|   | |_|  _|    ",
];

/// `None` for a text that is not a plain number.
pub fn rows(number: &str, ascii: bool) -> Option<[String; HEIGHT]> {
    let (font, point) = if ascii { (SEGMENTS, '.') } else { (BLOCKS, '▀') };
    let mut rows: [String; HEIGHT] = Default::default();
    for c in number.chars() {
        for (index, row) in rows.iter_mut().enumerate() {
            match c {
                '.' => row.push(if index == HEIGHT - 1 { point } else { ' ' }),
                _ => row.extend(font[index].chars().skip(4 * "0123456789-".find(c)?).take(3)),
            }
            row.push(' ');
        }
    }
    Some(rows)
}

//! Divides TOML text into parts, and estimates the memory that parsing one takes.
//!
//! The parser holds every token and a tree of the whole text: 30 bytes for each byte of an ordinary file, and
//! up to 400 for one of tiny tables. So long lists of tables are parsed one table at a time, and nothing is parsed
//! unweighed.

use std::ops::Range;

/// Bytes that the `toml` crate takes, with the slack of its vectors.
const TOKEN_COST: usize = 48;
const KEY_COST: usize = 260;
const ELEMENT_COST: usize = 100;
const TABLE_COST: usize = 550;
/// A list of these is read all at once, so what is made of each counts too.
const INLINE_TABLE_COST: usize = 800;

/// Stretches of a file that make a document by themselves.
#[derive(Default)]
pub struct Part {
    pub text: String,
    /// Where each stretch starts, in `text` and in the file.
    starts: Vec<(usize, usize)>,
}

/// A heading and the lines below it. The first section of a file has no heading.
struct Section<'a> {
    range: Range<usize>,
    /// `zone` for `[[zone]]` and for `[zone.area.1]`.
    key: &'a str,
    /// The heading is `[[key]]`.
    is_element: bool,
}

impl Part {
    /// The keys above the first heading.
    pub fn top(file: &str) -> Self {
        let mut part = Self::default();
        sections(file).take(1).for_each(|section| part.add(file, section.range));
        part
    }

    /// Everything but the `[[list]]` tables of these lists.
    pub fn without(file: &str, lists: &[&str]) -> Self {
        let (mut part, mut has_begun) = (Self::default(), vec![false; lists.len()]);
        for section in sections(file) {
            match lists.iter().position(|list| list.eq_ignore_ascii_case(section.key)) {
                Some(list) if section.is_element || has_begun[list] => has_begun[list] = true,
                _ => part.add(file, section.range),
            }
        }
        part
    }

    /// Each `[[list]]` table with its subtables.
    pub fn elements<'a>(file: &'a str, list: &'a str) -> impl Iterator<Item = Self> {
        let own = sections(file).filter(|section| list.eq_ignore_ascii_case(section.key));
        let mut own = own.skip_while(|section| !section.is_element).peekable();
        std::iter::from_fn(move || {
            let mut part = Self::default();
            part.add(file, own.next()?.range);
            while let Some(section) = own.next_if(|section| !section.is_element) {
                part.add(file, section.range);
            }
            Some(part)
        })
    }

    fn add(&mut self, file: &str, range: Range<usize>) {
        if self.starts.is_empty() || self.in_file(self.text.len()) != range.start {
            self.starts.push((self.text.len(), range.start));
        }
        self.text.push_str(&file[range]);
    }

    /// The offset in the file of this offset in the part.
    pub fn in_file(&self, offset: usize) -> usize {
        let before = &self.starts[..self.starts.partition_point(|&(own, _)| own <= offset)];
        before.last().map_or(offset, |(own, in_file)| offset - own + in_file)
    }

    /// About how many bytes parsing takes at its peak.
    pub fn cost(&self) -> usize {
        let mut is_value = false;
        let cost = |(_, token): (usize, &str)| {
            let mark = token.as_bytes()[0];
            let extra = match mark {
                b'=' => KEY_COST,
                b'{' => INLINE_TABLE_COST,
                b'[' | b'.' if mark == b'[' || !is_value => TABLE_COST,
                b',' if !is_value => ELEMENT_COST,
                _ => 0,
            };
            is_value = mark == b'=' || (is_value && !matches!(mark, b',' | b'[' | b'{' | b'\n'));
            TOKEN_COST + extra
        };
        tokens(&self.text).map(cost).fold(0, usize::saturating_add)
    }

    /// The offset in the file of the first key or value of more than `limit` bytes.
    pub fn longer_than(&self, limit: usize) -> Option<usize> {
        let is_long = |token: &str| token.len() > limit && !token.starts_with(['#', ' ', '\t']);
        let found = (self.text.len() > limit).then(|| tokens(&self.text).find(|(_, token)| is_long(token)));
        found.flatten().map(|(offset, _)| self.in_file(offset))
    }
}

fn sections(text: &str) -> impl Iterator<Item = Section<'_>> {
    let (mut depth, mut line_start) = (0_usize, Some(0));
    let headings = tokens(text).filter_map(move |(offset, token)| {
        let start = line_start;
        let mark = token.as_bytes()[0];
        line_start = match mark {
            b'\n' => Some(offset + 1),
            b' ' | b'\t' => start,
            _ => None,
        };
        match mark {
            b'[' if start.is_some() && (depth == 0 || is_list_heading(&text[offset..])) => {
                depth = 1;
                return start;
            }
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        None
    });
    let mut start = None;
    headings.chain([text.len()]).map(move |end| match start.replace(end) {
        None => Section { range: 0..end, key: "", is_element: false },
        Some(start) => {
            let heading = text[start..end].trim_start();
            let mut words =
                tokens(heading).map(|(_, token)| token).filter(|token| !token.starts_with(['[', ' ', '\t']));
            let key = words.next().unwrap_or_default().trim_matches(['"', '\'']);
            Section { range: start..end, key, is_element: heading.starts_with("[[") && words.next() == Some("]") }
        }
    })
}

/// No list of values starts so, and a bracket left open above then spoils only its own table.
fn is_list_heading(text: &str) -> bool {
    matches!(text.as_bytes(), [b'[', b'[', letter, ..] if letter.is_ascii_alphabetic())
}

/// The tokens and their offsets, divided as the parser divides them.
fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        let (start, rest) = (offset, &text.as_bytes()[offset..]);
        let until = |ends: fn(u8) -> bool| rest.iter().position(|&byte| ends(byte)).unwrap_or(rest.len());
        offset += match *rest.first()? {
            b'#' => until(|byte| matches!(byte, b'\r' | b'\n')),
            b' ' | b'\t' => until(|byte| !matches!(byte, b' ' | b'\t')),
            b'"' | b'\'' => string_length(rest),
            _ => until(ends_word).max(1),
        };
        Some((start, &text[start..offset]))
    })
}

fn ends_word(byte: u8) -> bool {
    matches!(byte, b'.' | b'=' | b',' | b'[' | b']' | b'{' | b'}' | b' ' | b'\t' | b'#' | b'\r' | b'\n')
}

/// Of the string that `text` starts with, quotes included.
fn string_length(text: &[u8]) -> usize {
    let quote = text[0];
    let is_multiline = text.starts_with(&[quote; 3]);
    let mut at = if is_multiline { 3 } else { 1 };
    while at < text.len() {
        match text[at] {
            b'\\' if quote == b'"' && matches!(text.get(at + 1), Some(b'\\' | b'"')) => at += 1,
            b'\n' if !is_multiline => break,
            byte if byte == quote && !is_multiline => return at + 1,
            byte if byte == quote && text[at..].starts_with(&[quote; 3]) => {
                return at + text[at..].iter().take(5).take_while(|&&byte| byte == quote).count();
            }
            _ => {}
        }
        at += 1;
    }
    at
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_subtable_goes_with_its_zone_and_what_only_looks_like_a_heading_divides_nothing() {
        let top = "a = \"\"\"\n[[zone]]\\\"\"\"\"\nb = [\n[1],\n] # '''\n";
        let (first, link, alarms) = (" [[ Zone ]]\nid = '['\n", "[[link]]\n", "[zone.alarms]\nhigh = 1\n");
        let file = [top, first, link, alarms, "[[\"zone\"]]"].concat();
        let zones: Vec<Part> = Part::elements(&file, "zone").collect();
        assert_eq!(
            zones.iter().map(|zone| &zone.text).collect::<Vec<_>>(),
            [&[first, alarms].concat(), "[[\"zone\"]]"]
        );
        assert_eq!(Part::top(&file).text, top);
        assert_eq!(Part::without(&file, &["zone"]).text, [top, link].concat());
        assert_eq!(Some(zones[0].in_file(first.len())), file.find(alarms));
    }
}

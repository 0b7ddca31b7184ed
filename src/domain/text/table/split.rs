//! Divides a file's text into rows and cells, holding one row at a time.

use std::io::{self, Read};

use super::{Row, is_figure, spaces};
use crate::domain::text::FileError;
use crate::domain::text::source::TextSource;

const MAX_COLUMNS: usize = 4096;
const MAX_ROW_MB: usize = 1;
/// The delimiter, the header and the decimal mark are judged from this many rows, or from fewer if they are long.
const HEAD_ROWS: usize = 500;
const HEAD_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Dialect {
    /// A space stands for any number of them.
    pub delimiter: u8,
    /// The length of Excel's `sep=;` line, if the file starts with one.
    declaration: usize,
}

/// Hands the text to the CSV reader, and keeps the row that is being read as it was written.
struct Feed<I> {
    pieces: I,
    skipped: usize,
    held: Vec<u8>,
    /// Offsets in `held`.
    row_start: usize,
    handed: usize,
    fault: Option<FileError>,
}

impl Dialect {
    pub fn of(source: &TextSource) -> Self {
        Self::declared(source).unwrap_or_else(|| Self::likely(source))
    }

    /// A log may also have spaces between its columns.
    pub fn of_log(source: &TextSource) -> Self {
        let (usual, spaced) = (Self::of(source), Self::divided_by(b' '));
        let share = |dialect: Self, holds: fn(&Row) -> bool| {
            let (count, all) = dialect
                .head(source)
                .flatten()
                .fold((0, 0), |(count, all), row| (count + usize::from(holds(&row)), all + 1));
            count * 2 > all
        };
        // Decimal commas divide rows too, but leave no cell with a comma at its end or with several.
        let is_numbers = |row: &Row| {
            let is_number = |cell: &String| {
                is_figure(cell) && !cell.starts_with(',') && !cell.ends_with(',') && cell.matches(',').count() < 2
            };
            row.cells.len() > 2 && row.cells.iter().all(is_number)
        };
        let is_spaced = if share(usual, |row| row.cells.len() > 1) {
            usual.delimiter == b',' && share(spaced, is_numbers)
        } else {
            share(spaced, |row| row.figures() > 1)
        };
        if is_spaced && usual.declaration == 0 { spaced } else { usual }
    }

    fn divided_by(delimiter: u8) -> Self {
        Self { delimiter, declaration: 0 }
    }

    fn declared(source: &TextSource) -> Option<Self> {
        let start = source.pieces().next()?.ok()?;
        let first = start.lines().next()?;
        let (word, rest) = first.trim_start_matches('"').split_once('=')?;
        let delimiter = rest.bytes().next().filter(|byte| byte.is_ascii() && word.eq_ignore_ascii_case("sep"))?;
        Some(Self { delimiter, declaration: first.len() })
    }

    /// The comma comes last, because files with other delimiters have decimal commas on most rows.
    fn likely(source: &TextSource) -> Self {
        let divided = |dialect: Self| dialect.head(source).flatten().filter(|row| row.cells.len() > 1).count();
        let counts = [b'\t', b';', b'|', b','].map(Self::divided_by).map(|dialect| (dialect, divided(dialect)));
        let most = counts.iter().map(|&(_, count)| count).max().unwrap_or(0);
        counts.into_iter().find(|&(_, count)| count * 2 > most).map_or(Self::divided_by(b','), |(dialect, _)| dialect)
    }

    pub fn is_spaced(self) -> bool {
        self.delimiter == b' '
    }

    pub fn head(self, source: &TextSource) -> impl Iterator<Item = Result<Row, FileError>> {
        let mut bytes = 0;
        self.rows(source).take(HEAD_ROWS).take_while(move |row| {
            let fits = bytes < HEAD_BYTES;
            bytes += row.iter().flat_map(|row| &row.cells).map(|cell| cell.len() + 1).sum::<usize>();
            fits
        })
    }

    /// The rows that hold anything.
    pub fn rows(self, source: &TextSource) -> impl Iterator<Item = Result<Row, FileError>> {
        let (pieces, skipped) = (source.pieces(), self.declaration);
        let feed = Feed { pieces, skipped, held: Vec::new(), row_start: 0, handed: 0, fault: None };
        let mut reader =
            csv::ReaderBuilder::new().delimiter(self.delimiter).has_headers(false).flexible(true).from_reader(feed);
        let mut record = csv::StringRecord::new();
        let rows = std::iter::from_fn(move || {
            let before = reader.position().clone();
            let mut line = usize::try_from(before.line()).ok()?;
            let fail = |line, message: &str| Some(Err(FileError::new(&source.path, Some(line), message)));
            match reader.read_record(&mut record) {
                Ok(true) => {}
                Ok(false) => return None,
                // The text is valid UTF-8 and rows may differ in length, so only the feed can fail.
                Err(_) => {
                    let cure = "close any open quotation mark, or check that it is the right file";
                    let too_long =
                        || fail(line, &format!("this row is longer than the limit of {MAX_ROW_MB} MB; {cure}"));
                    return reader.get_mut().fault.take().map(Err).or_else(too_long);
                }
            }
            let length = usize::try_from(reader.position().byte() - before.byte()).ok()?;
            let raw = reader.get_mut().take_row(length);
            line += raw.iter().take_while(|&&byte| byte == b'\n').count();
            if record.as_slice().contains('\n') && raw.iter().fold(false, |is_open, &byte| is_open != (byte == b'"')) {
                return fail(line, "a quotation mark is never closed; close or remove it");
            }
            let cells = if self.is_spaced() {
                spaces::cells(
                    record.iter().flat_map(|cell| cell.split(|c: char| c.is_whitespace() && c != ' ')).map(unwrapped),
                    MAX_COLUMNS + 1,
                )
            } else {
                let filled = (0..record.len()).rfind(|&at| !record[at].trim().is_empty()).map_or(0, |last| last + 1);
                record.iter().take(filled.min(MAX_COLUMNS + 1)).map(|cell| unwrapped(cell).into()).collect()
            };
            if cells.len() > MAX_COLUMNS {
                return fail(line, &format!("more than the limit of {MAX_COLUMNS} columns; is it the right file?"));
            }
            Some(Ok(Row { line, cells }))
        });
        rows.filter(|row| !row.as_ref().is_ok_and(|row| row.cells.is_empty()))
    }
}

impl<I> Feed<I> {
    fn take_row(&mut self, length: usize) -> &[u8] {
        self.row_start += length;
        &self.held[self.row_start - length..self.row_start]
    }
}

impl<I: Iterator<Item = Result<String, FileError>>> Read for Feed<I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.handed == self.held.len() {
            self.held.drain(..std::mem::take(&mut self.row_start));
            self.handed = self.held.len();
            if self.held.len() > MAX_ROW_MB << 20 {
                return Err(io::ErrorKind::FileTooLarge.into());
            }
            match self.pieces.next() {
                Some(Ok(piece)) => self
                    .held
                    .extend_from_slice(piece.as_bytes().get(std::mem::take(&mut self.skipped)..).unwrap_or_default()),
                Some(Err(fault)) => {
                    self.fault = Some(fault);
                    return Err(io::ErrorKind::InvalidData.into());
                }
                None => return Ok(0),
            }
        }
        let count = (&self.held[self.handed..]).read(buffer)?;
        self.handed += count;
        Ok(count)
    }
}

/// Quotes after a space or an equals sign are not CSV's own, so the reader leaves them on.
fn unwrapped(cell: &str) -> &str {
    let cell = cell.trim();
    let quoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    quoted.filter(|inner| !inner.contains('"')).unwrap_or(cell)
}

//! Decodes a user's text file a block at a time, so that a large one need not fit in memory.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use encoding_rs::{DecoderResult, Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::FileError;

const BLOCK: usize = 1 << 16;
/// A file up to this size is read once, so that a change to it cannot give half of each version.
const HELD_MB: u64 = 16;
/// A pipe can be read only once, so all of it is held.
const PIPE_LIMIT_MB: u64 = 64;
const UNKNOWN_ENCODING: &str = "the text encoding cannot be told for certain; save the file as UTF-8";

#[derive(Debug)]
pub struct TextSource {
    pub path: PathBuf,
    bytes: Bytes,
    size: usize,
    encoding: &'static Encoding,
}

#[derive(Debug)]
enum Bytes {
    Held(Vec<u8>),
    OnDisk(File),
}

impl TextSource {
    /// Takes UTF-8, UTF-16 or Shift-JIS, and refuses more than `limit_mb` megabytes.
    pub fn open(path: &Path, limit_mb: u64) -> Result<Self, FileError> {
        let unreadable = |error| unreadable(path, &error);
        let too_large = |limit: String| {
            Err(FileError::new(path, None, format!("larger than the limit of {limit}; is it the right file?")))
        };
        let file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        let (bytes, size) = if length > limit_mb << 20 {
            return too_large(format!("{limit_mb} MB"));
        } else if length > HELD_MB << 20 {
            (Bytes::OnDisk(file), usize::try_from(length).unwrap_or(usize::MAX))
        } else {
            let (most_mb, mut held) = (limit_mb.min(PIPE_LIMIT_MB), Vec::new());
            let size = file.take((most_mb << 20) + 1).read_to_end(&mut held).map_err(unreadable)?;
            if size as u64 > most_mb << 20 {
                return too_large(format!("{most_mb} MB{}", if most_mb < limit_mb { " for a pipe" } else { "" }));
            }
            (Bytes::Held(held), size)
        };
        let source = Self { path: path.into(), bytes, size, encoding: UTF_8 };
        Ok(Self { encoding: source.likely_encoding()?, ..source })
    }

    /// The text in pieces, with every line end as `\n`.
    pub fn pieces(&self) -> impl Iterator<Item = Result<String, FileError>> {
        self.decoded(self.encoding)
    }

    fn blocks(&self) -> impl Iterator<Item = Result<Cow<'_, [u8]>, FileError>> {
        (0..self.size).step_by(BLOCK).map(|start| {
            let end = self.size.min(start + BLOCK);
            let mut file = match &self.bytes {
                Bytes::Held(bytes) => return Ok(bytes[start..end].into()),
                Bytes::OnDisk(file) => file,
            };
            let mut block = vec![0; end - start];
            let read = file.seek(SeekFrom::Start(start as u64)).and_then(|_| file.read_exact(&mut block));
            read.map(|()| block.into()).map_err(|error| unreadable(&self.path, &error))
        })
    }

    fn decoded(&self, encoding: &'static Encoding) -> impl Iterator<Item = Result<String, FileError>> {
        let mut decoder = encoding.new_decoder_with_bom_removal();
        let (mut line, mut is_after_return) = (1, false);
        self.blocks().enumerate().map(move |(index, block)| {
            let (block, is_last) = (block?, (index + 1) * BLOCK >= self.size);
            let mut whole = String::with_capacity(4 * (block.len() + 4));
            let (result, _) = decoder.decode_to_string_without_replacement(&block, &mut whole, is_last);
            let mut text = whole.strip_prefix('\n').filter(|_| is_after_return).unwrap_or(&whole);
            is_after_return = whole.ends_with('\r');
            if index == 0 {
                text = text.trim_start_matches('\u{FEFF}');
            }
            if is_last {
                text = text.trim_end_matches('\x1A');
            }
            let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() };
            line += text.matches('\n').count();
            match result {
                DecoderResult::InputEmpty => Ok(text),
                _ => Err(FileError::new(&self.path, Some(line), UNKNOWN_ENCODING)),
            }
        })
    }

    fn likely_encoding(&self) -> Result<&'static Encoding, FileError> {
        let decodes = |encoding| self.decoded(encoding).try_for_each(|piece| piece.map(drop)).map(|()| encoding);
        let start = self.blocks().next().transpose()?.unwrap_or_default();
        if let Some((marked, _)) = Encoding::for_bom(&start) {
            // UTF-32 begins with the mark of UTF-16.
            if self.decoded(marked).map_while(Result::ok).any(|piece| piece.contains('\0')) {
                return Err(FileError::new(&self.path, Some(1), UNKNOWN_ENCODING));
            }
            return decodes(marked);
        }
        match *start {
            [1..=255, 0, ..] => return decodes(UTF_16LE),
            [0, 1..=255, ..] => return decodes(UTF_16BE),
            _ => {}
        }
        // The degree, plus-minus and micro signs have the same byte in every Western and Cyrillic Windows code page.
        let is_western = |block: &[u8]| block.iter().all(|byte| byte.is_ascii() || matches!(byte, 0xB0 | 0xB1 | 0xB5));
        decodes(UTF_8).or_else(|error| {
            if self.blocks().all(|block| block.is_ok_and(|block| is_western(&block))) {
                return Ok(WINDOWS_1252);
            }
            let is_japanese = self.blocks().flatten().any(|block| looks_japanese(&block));
            is_japanese.then(|| decodes(SHIFT_JIS).ok()).flatten().ok_or(error)
        })
    }
}

/// The ASCII characters at the start of a file of any size and encoding, which is enough to tell what it is.
pub fn ascii_start(path: &Path) -> Result<String, FileError> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(BLOCK as u64).read_to_end(&mut bytes));
    read.map_err(|error| unreadable(path, &error))?;
    Ok(bytes.into_iter().filter(|byte| (1..0x80).contains(byte)).map(char::from).collect())
}

fn unreadable(path: &Path, error: &io::Error) -> FileError {
    let message = match error.kind() {
        io::ErrorKind::NotFound => "no such file; check the path".into(),
        io::ErrorKind::IsADirectory => "this is a folder; name a file".into(),
        _ => format!("cannot read it: {error}"),
    };
    FileError::new(path, None, message)
}

/// Accented Latin letters often decode as Shift-JIS too, but only to rare kanji and half-width kana.
/// Real Japanese has kana or common kanji, which start with 81H to 9FH. 91H to 97H before a letter
/// may be Western quotes and dashes instead, unless another such byte follows and the first opens no quote.
fn looks_japanese(bytes: &[u8]) -> bool {
    bytes.windows(3).any(|three| match three[0] {
        0x91 | 0x93 => !three[1].is_ascii(),
        0x92..=0x97 => !three[1..].is_ascii(),
        lead => (0x81..=0x9F).contains(&lead),
    })
}

//! The one place that reads and writes users' text files.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use super::FileError;
use super::source::TextSource;

/// Reads UTF-8, UTF-16 or Shift-JIS with any line ends, and refuses more than `limit_mb` megabytes.
pub fn read_file(path: &Path, limit_mb: u64) -> Result<String, FileError> {
    TextSource::open(path, limit_mb)?.pieces().collect()
}

/// Replaces the file in one step: a crash leaves the old one or the new one, never half of either.
pub fn write_file(path: &Path, text: &str) -> Result<(), FileError> {
    let fail = |error: io::Error| FileError::new(path, None, format!("cannot write it: {error}"));
    if fs::metadata(path).is_ok_and(|there| !there.is_file()) {
        return fs::write(path, text).map_err(fail); // Such as /dev/stdout, which must not be replaced.
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let mut draft = target.clone().into_os_string();
    draft.push(format!(".{}.part", std::process::id()));
    let written = File::create(&draft).and_then(|mut file| {
        if let Ok(old) = fs::metadata(&target) {
            file.set_permissions(old.permissions())?;
        }
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        fs::rename(&draft, &target)
    });
    written.inspect_err(|_| drop(fs::remove_file(&draft))).map_err(fail)
}

#[cfg(test)]
mod tests {
    use encoding_rs::SHIFT_JIS;

    use super::*;

    fn read(bytes: &[u8]) -> Result<String, FileError> {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(file.path(), bytes).unwrap();
        read_file(file.path(), 1)
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let saved = "a = \"予熱\"\r\nb\r\n";
        let utf16 = |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        let marked = format!("\u{FEFF}{saved}");
        for bytes in [
            marked.clone().into_bytes(),
            utf16(u16::to_le_bytes, &marked),
            utf16(u16::to_be_bytes, &marked),
            utf16(u16::to_le_bytes, saved),
            SHIFT_JIS.encode(saved).0.into_owned(),
        ] {
            assert_eq!(read(&bytes).unwrap(), "a = \"予熱\"\nb\n");
        }
        assert_eq!(read(b"PV \xB0C").unwrap(), "PV °C");
    }

    #[test]
    fn a_letter_or_a_line_end_across_two_blocks_stays_whole() {
        let saved = "予熱\r\na".repeat(70_000);
        let plain = saved.replace('\r', "");
        assert!(read(saved.as_bytes()).unwrap() == plain && read(&SHIFT_JIS.encode(&saved).0).unwrap() == plain);
    }

    #[test]
    fn a_western_code_page_is_not_mistaken_for_japanese() {
        let error = read(b"a\nname = \"Vorw\xE4rmen\"").unwrap_err();
        assert_eq!(error.line, Some(2));
        assert!(error.message.contains("save the file as UTF-8"));
    }

    #[test]
    fn an_endless_file_is_refused() {
        assert!(read_file(Path::new("/dev/zero"), 1).unwrap_err().message.contains("limit of 1 MB"));
    }

    #[test]
    fn writing_replaces_the_file_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.toml");
        write_file(&path, "old").unwrap();
        write_file(&path, "new").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

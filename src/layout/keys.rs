//! Reads the kinds of value that several of the layout's tables have.

use std::path::{Path, PathBuf};

use toml::Spanned;

use crate::domain::text::{FileError, Scalar, TomlFile};

/// A key's value, or the inherited one if the key is not there.
pub(super) fn key<T>(
    source: &TomlFile,
    name: &str,
    written: Option<&Spanned<Scalar>>,
    inherited: T,
    parse: fn(&str) -> Result<T, String>,
) -> Result<T, FileError> {
    written.map_or(Ok(inherited), |text| {
        parse(text.get_ref().0.trim()).map_err(|why| source.error(text.span(), format!("{name}: {why}")))
    })
}

pub(super) fn is_off(text: &str) -> bool {
    ["off", "no", "false"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

pub(super) fn switch(text: &str) -> Result<bool, String> {
    match text.to_lowercase().as_str() {
        "on" | "yes" | "true" => Ok(true),
        other if is_off(other) => Ok(false),
        _ => Err(format!("{text:?} is neither on nor off; give true or false")),
    }
}

pub(super) fn beside(source: &TomlFile, path: &Path) -> PathBuf {
    source.path.parent().unwrap_or(Path::new("")).join(path)
}

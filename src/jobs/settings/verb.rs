//! The kinds of job that replace settings.

/// What was about to be done. Its word is part of the names of the undo file and the report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Restore,
    Copy,
    Recipe,
    Set,
}

impl Verb {
    pub const ALL: [Self; 4] = [Self::Restore, Self::Copy, Self::Recipe, Self::Set];

    pub fn word(self) -> &'static str {
        match self {
            Self::Restore => "restore",
            Self::Copy => "copy",
            Self::Recipe => "recipe",
            Self::Set => "set",
        }
    }
}

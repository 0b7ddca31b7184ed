//! Runs `zonetop archive`, which takes a consistent copy of a plant's records while they are being written.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::{incomplete, unstored_samples};
use crate::cli::live::print;
use crate::cli::target::TargetArgs;
use crate::cli::{Error, Result};
use crate::domain::records::{Filter, Period};
use crate::domain::text::{counted, printable};
use crate::history::Records;
use crate::ipc;
use crate::jobs::settings::backup_store;
use crate::layout::Layout;

#[derive(Args)]
pub struct ArchiveArgs {
    #[command(flatten)]
    target: TargetArgs,
    /// A new folder for the copy
    folder: PathBuf,
}

impl ArchiveArgs {
    pub async fn run(self) -> Result {
        let (layout, to) = (self.target.layout()?, self.folder.components().collect::<PathBuf>());
        if to.exists() && !fs::read_dir(&to).is_ok_and(|mut files| files.next().is_none()) {
            return Err(Error::refused(format!("{} exists; name a new folder. Nothing was copied", to.display())));
        }
        let missing = store_newest(&layout).await;
        // Only a finished copy gets the name.
        let draft = to.with_added_extension(format!("{}.part", std::process::id()));
        let copied = copy(&layout, &draft).and_then(|copied| {
            fs::rename(&draft, &to).map_err(|error| cannot_write(&to, &error))?;
            Ok(copied)
        });
        let copied = copied.inspect_err(|_| drop(fs::remove_dir_all(&draft)))?.join(", ");
        print(&[printable(&format!("Copied {copied} from {} to {}", layout.folder().display(), to.display()))])?;
        incomplete(&missing)
    }
}

/// A question makes a running service store what it still has in memory. Returns what it cannot store.
async fn store_newest(layout: &Layout) -> Vec<String> {
    let Ok(Some(service)) = ipc::attach(layout).await else { return Vec::new() };
    let newest = service.audit(Filter::new(Period::ALL)).await.unwrap_or_default();
    let entries = (newest.caveats.unstored > 0)
        .then(|| "the newest audit entries wait for the disk and are left out; `zonetop audit` prints them".into());
    let contents = service.recorded().await.unwrap_or_default();
    entries.into_iter().chain(unstored_samples(&contents, Period::ALL)).collect()
}

/// Returns what was copied, in words.
fn copy(layout: &Layout, to: &Path) -> Result<Vec<String>> {
    crate::platform::files::create_private_folder(to).map_err(|error| cannot_write(to, &error))?;
    let mut copied = Records::stored(Arc::new(layout.clone())).copy_to(to).map_err(Error::failed)?;
    let backups = backup_store::folder(layout);
    if backups.is_dir() {
        let count = copy_files(&backups, &to.join(backups.file_name().unwrap_or_default()))
            .map_err(|error| Error::failed(format!("{} cannot be copied: {error}", backups.display())))?;
        copied.push(format!("{} of backups", counted(count, "file")));
    }
    if copied.is_empty() {
        return Err(Error::failed(format!(
            "there are no records in {}; if a service keeps them, run this as its user and with its XDG_STATE_HOME",
            layout.folder().display()
        )));
    }
    File::open(to)?.sync_all()?;
    Ok(copied)
}

/// Returns how many.
fn copy_files(from: &Path, to: &Path) -> io::Result<usize> {
    // The copy may lie inside the folder that is copied.
    let files = fs::read_dir(from)?.collect::<io::Result<Vec<_>>>()?;
    fs::create_dir(to)?;
    let mut count = 0;
    for file in files {
        let (path, copy) = (file.path(), to.join(file.file_name()));
        if path.is_file() {
            fs::copy(&path, &copy)?;
            File::open(&copy)?.sync_all()?;
            count += 1;
        } else if file.file_type()?.is_dir() && !to.canonicalize()?.starts_with(path.canonicalize()?) {
            count += copy_files(&path, &copy)?;
        }
    }
    Ok(count)
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::failed(format!("{}: cannot write it: {error}", path.display()))
}

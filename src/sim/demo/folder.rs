//! Makes the temporary folder for a demo's records.
//!
//! It is removed at the exit or, after a kill, when the next demo starts.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::platform::files;

const PREFIX: &str = "zonetop-demo-";
const DIGITS: usize = 12;
/// It is made only once the folder is locked, so a folder that has it and is not locked has been left behind.
const CLAIMED: &str = "claimed";

pub struct Folder {
    pub path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Creating it fails if the name is taken, so that nobody else's folder is used or removed.
    pub fn new() -> io::Result<Self> {
        let parent = std::env::temp_dir();
        sweep(&parent);
        let path = parent.join(format!("{PREFIX}{:0DIGITS$x}", fastrand::u64(..1 << (4 * DIGITS))));
        let lock = files::create_new_private_folder(&path).and_then(|()| File::open(&path)).map_err(|error| {
            io::Error::new(error.kind(), format!("{}: {error}; set TMPDIR to a writable folder", path.display()))
        })?;
        // On a file system without locks the folder stays unclaimed, and so is never swept.
        let _ = lock.lock().and_then(|()| File::create(path.join(CLAIMED)));
        Ok(Self { path, _lock: lock })
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // What cannot be removed lies in the system's temporary folder, which is swept in time.
        let _ = fs::remove_dir_all(&self.path);
    }
}

/// Removes this user's folders that no running demo has.
fn sweep(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let (name, path) = (entry.file_name(), entry.path());
        let is_named =
            name.to_str().and_then(|name| name.strip_prefix(PREFIX)).is_some_and(|rest| rest.len() == DIGITS);
        let is_own = || entry.metadata().is_ok_and(|it| it.is_dir() && files::is_owned_by_this_user(&it));
        if is_named
            && is_own()
            && path.join(CLAIMED).exists()
            && File::open(&path).is_ok_and(|it| it.try_lock().is_ok())
        {
            let _ = fs::remove_dir_all(path);
        }
    }
}

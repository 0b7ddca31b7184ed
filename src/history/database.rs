//! Opens a versioned SQLite file, says what is wrong with it, and sets it aside when it is damaged.

use std::fmt::Write;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};

use super::fault::{Fault, Result};
use super::format::{Format, Version};
use crate::domain::text::printable;
use crate::platform::files;

const BUSY_WAIT: Duration = Duration::from_secs(2);
/// The space that [`Database::keep_reserve`] holds back: enough for some hundred journal entries.
const RESERVE_BYTES: usize = 512 << 10;
const RESERVE: &str = ".reserve";

/// A file of some format in a plant's folder.
#[derive(Clone)]
pub struct Database {
    format: &'static Format,
    path: PathBuf,
}

impl Database {
    pub fn new(format: &'static Format, folder: &Path) -> Self {
        Self { format, path: folder.join(format!("{}.sqlite", format.name)) }
    }

    pub fn name(&self) -> &'static str {
        self.format.name
    }

    /// Tells this file from one that later takes its name.
    pub fn identity(&self) -> Option<u64> {
        files::identity(&self.path)
    }

    /// Creates the folder and the file if need be.
    pub fn open_to_write(&self) -> Result<Connection> {
        files::create_private_folder(self.path.parent().unwrap_or(Path::new(".")))?;
        let mut db = connect(&self.path, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE)?;
        if db.is_readonly(rusqlite::MAIN_DB)? {
            return Err(Fault::Disk("the file is read-only".into()));
        }
        let (version, settings) = (self.format.version_of(&db)?, self.format.settings);
        if version == Version::Empty {
            db.execute_batch("PRAGMA auto_vacuum = INCREMENTAL")?;
        }
        db.execute_batch(&format!("PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 2000000; {settings}"))?;
        if version != Version::Current {
            self.format.upgrade(&mut db)?;
        }
        Ok(db)
    }

    /// A view that stays the same while the writer goes on. `None` if nothing has been stored yet.
    /// A file of an earlier format is upgraded first.
    pub fn open_to_read(&self) -> Result<Option<Connection>> {
        let Some(db) = self.open_as_it_is()? else { return Ok(None) };
        match self.format.version_of(&db)? {
            Version::Empty => Ok(None),
            Version::Current => Ok(Some(db)),
            Version::Older => {
                drop(db);
                match self.open_to_write() {
                    Err(Fault::Disk(why)) => Err(Fault::Older(why)),
                    upgraded => upgraded.and_then(|_| self.open_as_it_is()),
                }
            }
        }
    }

    /// The same view of a file of any version. `None` if there is no file.
    pub fn open_as_it_is(&self) -> Result<Option<Connection>> {
        match fs::metadata(&self.path) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return Ok(None);
            }
            other => other?,
        };
        let begin = |db: Connection| {
            db.execute_batch("PRAGMA query_only = ON; PRAGMA temp_store = MEMORY; BEGIN")?;
            // The view begins with the first read. The size of the cache can only be set once the schema is read.
            db.pragma_query_value(None, "user_version", |row| row.get::<_, i32>(0))?;
            if self.format.version_of(&db).is_ok() {
                db.execute_batch("PRAGMA cache_size = -256")?;
            }
            Ok(Some(db))
        };
        let is_at_rest = || fs::metadata(self.beside("-wal")).map_or(true, |log| log.len() == 0);
        // Someone who may only read must not leave side files behind that the owner cannot write.
        // A full disk or a read-only medium has no space for them either.
        let frozen =
            || begin(connect(&self.frozen_uri(), OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)?);
        let db = connect(&self.path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        if db.is_readonly(rusqlite::MAIN_DB)? && is_at_rest() {
            return frozen();
        }
        match begin(db) {
            Err(Fault::Disk(_)) if is_at_rest() => frozen(),
            other => other,
        }
    }

    /// An empty file of this format, in memory.
    pub fn blank(&self) -> Result<Connection> {
        let mut db = Connection::open_in_memory()?;
        db.execute_batch("PRAGMA temp_store = MEMORY")?;
        self.format.upgrade(&mut db)?;
        Ok(db)
    }

    /// Copies one moment of the file, and holds up no writer. Returns the copy's name, or `None` if there is no file.
    pub fn copy_to(&self, folder: &Path) -> std::result::Result<Option<String>, String> {
        let Some(db) = self.open_as_it_is().map_err(|fault| self.explain(&fault))? else { return Ok(None) };
        let copy = Self::new(self.format, folder);
        let write = || -> Result {
            db.execute_batch("COMMIT; PRAGMA query_only = OFF")?;
            // As a URI or not, SQLite takes a path from the root as it stands.
            let path = std::path::absolute(&copy.path)?;
            db.execute("VACUUM INTO CAST(? AS TEXT)", [path.as_os_str().as_encoded_bytes()])?;
            Ok(fs::File::open(path)?.sync_all()?)
        };
        write()
            .map_err(|fault| if let Fault::Disk(_) = fault { copy.explain(&fault) } else { self.explain(&fault) })?;
        Ok(Some(format!("{}.sqlite", self.name())))
    }

    /// Takes up some space beside the file, to be given back when the disk is full and there is no later chance.
    pub fn keep_reserve(&self) {
        let path = self.beside(RESERVE);
        // Random, or a file system that compresses would set no space aside.
        let noise = || std::iter::repeat_with(|| fastrand::u64(..).to_le_bytes()).take(RESERVE_BYTES / 8);
        if !path.exists() && fs::write(&path, noise().collect::<Vec<_>>().as_flattened()).is_err() {
            self.release_reserve();
        }
    }

    /// Returns whether there was one.
    pub fn release_reserve(&self) -> bool {
        fs::remove_file(self.beside(RESERVE)).is_ok()
    }

    /// Renames the file, so that a new one can begin. Returns the sentence that says so.
    pub fn set_aside(&self, why: &str) -> Result<String> {
        let stamp = chrono::Utc::now().format("%Y%m%dT%H%M%S%.3fZ");
        let aside = Self { path: self.path.with_extension(format!("damaged-{stamp}.sqlite")), ..*self };
        fs::rename(&self.path, &aside.path)?;
        for ending in ["-wal", "-shm"] {
            match fs::rename(self.beside(ending), aside.beside(ending)) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error.into()),
                _ => {}
            }
        }
        let (name, path) = (self.name(), aside.path.display());
        Ok(printable(&format!("the {name} was damaged ({why}); a new one is begun, and the old one kept as {path}")))
    }

    pub fn beside(&self, ending: &str) -> PathBuf {
        let mut path = self.path.clone().into_os_string();
        path.push(ending);
        path.into()
    }

    /// What happened, and what to do.
    pub fn explain(&self, fault: &Fault) -> String {
        let (path, newest) = (self.path.display(), self.format.newest());
        printable(&match fault {
            Fault::Damaged(why) => format!("{path} is damaged ({why}); the panel or the service will set it aside"),
            Fault::Newer(version) => format!(
                "{path} has format {version}, and this zonetop knows only {newest}; upgrade it. The file is untouched"
            ),
            Fault::Older(why) => format!(
                "{path} has an earlier format and cannot be upgraded ({why}); open it once as a user who may write it"
            ),
            Fault::Taken => format!("another zonetop records into {path}; give each layout a data_dir of its own"),
            Fault::Disk(why) => format!("{path}: {why}; check the free space and the folder's permissions"),
        })
    }

    fn frozen_uri(&self) -> PathBuf {
        let mut uri = String::from("file:");
        for byte in self.path.as_os_str().as_encoded_bytes() {
            let _ = write!(uri, "%{byte:02X}");
        }
        (uri + "?immutable=1").into()
    }
}

fn connect(path: &Path, flags: OpenFlags) -> Result<Connection> {
    let db = Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    db.busy_timeout(BUSY_WAIT)?;
    Ok(db)
}

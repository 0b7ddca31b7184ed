//! Finds another program that has a serial port open. Many take no lock that would keep us out.

use std::fmt;
use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::domain::text::printable;

/// Where minicom and its like leave `LCK..ttyUSB0`. It shows other users' programs, whose files we cannot see.
const LOCK_FOLDER: &str = "/run/lock";
/// A process that is starting or ending has the port for less than this.
const SECOND_LOOK: Duration = Duration::from_millis(100);

#[derive(Debug, PartialEq, Eq)]
pub struct PortUser {
    pid: u32,
    name: String,
}

impl fmt::Display for PortUser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, pid {}", self.name, self.pid)
    }
}

/// It blocks.
pub fn find(port: &Path) -> Option<PortUser> {
    let port = port.canonicalize().ok()?;
    let look = || by_lock_file(Path::new(LOCK_FOLDER), &port).or_else(|| by_open_files(&port));
    look()?;
    std::thread::sleep(SECOND_LOOK);
    look()
}

/// `None` for this process, and for one that has ended.
fn other_process(pid: u32) -> Option<PortUser> {
    let name = fs::read(format!("/proc/{pid}/comm")).ok().filter(|_| pid != std::process::id())?;
    Some(PortUser { pid, name: printable(String::from_utf8_lossy(&name).trim()) })
}

/// The file holds a process id as text (Filesystem Hierarchy Standard, section 5.9).
fn by_lock_file(folder: &Path, port: &Path) -> Option<PortUser> {
    let lock = folder.join(format!("LCK..{}", port.file_name()?.to_string_lossy()));
    lock.metadata().ok().filter(|file| file.is_file() && file.len() < 256)?;
    other_process(fs::read_to_string(lock).ok()?.split_whitespace().next()?.parse().ok()?)
}

fn by_open_files(port: &Path) -> Option<PortUser> {
    let device = port.metadata().ok().filter(|file| file.file_type().is_char_device())?;
    let has_it_open = |pid: &u32| {
        let descriptors = fs::read_dir(format!("/proc/{pid}/fd")).into_iter().flatten().flatten();
        let files: Vec<(PathBuf, PathBuf)> =
            descriptors.filter_map(|entry| Some((entry.path(), entry.path().read_link().ok()?))).collect();
        // The name first: a look at every open file could hang on a dead network share. A container may reuse the name.
        let is_port = |(descriptor, name): &(PathBuf, PathBuf)| {
            name == port
                && descriptor.metadata().is_ok_and(|file| file.rdev() == device.rdev() && file.dev() == device.dev())
        };
        // Whoever makes a pty, such as socat or the simulator, keeps both its ends open.
        let made_it = port.starts_with("/dev/pts") && files.iter().any(|(_, name)| name.ends_with("ptmx"));
        files.iter().any(is_port) && !made_it
    };
    let pids = fs::read_dir("/proc").ok()?.flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter(has_it_open).find_map(other_process)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_file_counts_while_its_process_lives() {
        let folder = tempfile::tempdir().unwrap();
        let holder = |pid: u32| {
            fs::write(folder.path().join("LCK..ttyUSB7"), format!("{pid:10}\n")).unwrap();
            by_lock_file(folder.path(), Path::new("/dev/ttyUSB7")).map(|user| user.pid)
        };
        let parent = std::os::unix::process::parent_id();
        assert_eq!(holder(parent), Some(parent));
        assert_eq!(holder(u32::MAX), None);
    }
}

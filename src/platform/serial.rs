//! Asks the system about a serial port: whether it is one, who has it open, and whether a sandbox bars it.

use std::fmt;
use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;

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

pub fn is_character_device(file: &fs::Metadata) -> bool {
    file.file_type().is_char_device()
}

/// Whether opening it fails with EPERM, which comes from a sandbox and not from the file's permissions.
pub fn is_barred_by_sandbox(port: &Path) -> bool {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    rustix::fs::open(port, flags, Mode::empty()).err() == Some(Errno::PERM)
}

/// Finds another program that has the port open, since many take no lock that would keep us out. It blocks.
pub fn other_user(port: &Path) -> Option<PortUser> {
    let port = port.canonicalize().ok()?;
    let look = || by_lock_file(Path::new(LOCK_FOLDER), &port).or_else(|| by_open_files(&port));
    look()?;
    std::thread::sleep(SECOND_LOOK);
    look()
}

/// `None` for this process, and for one that has ended.
fn other_process(pid: u32) -> Option<PortUser> {
    let name = fs::read(format!("/proc/{pid}/comm")).ok().filter(|_| pid != std::process::id())?;
    Some(PortUser { pid, name: String::from_utf8_lossy(&name).trim().into() })
}

/// The file holds a process id as text (Filesystem Hierarchy Standard, section 5.9).
fn by_lock_file(folder: &Path, port: &Path) -> Option<PortUser> {
    let lock = folder.join(format!("LCK..{}", port.file_name()?.to_string_lossy()));
    lock.metadata().ok().filter(|file| file.is_file() && file.len() < 256)?;
    other_process(fs::read_to_string(lock).ok()?.split_whitespace().next()?.parse().ok()?)
}

fn by_open_files(port: &Path) -> Option<PortUser> {
    let device = port.metadata().ok().filter(is_character_device)?;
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
        let user_of = |pid: u32| {
            fs::write(folder.path().join("LCK..ttyUSB7"), format!("{pid:10}\n")).unwrap();
            by_lock_file(folder.path(), Path::new("/dev/ttyUSB7")).map(|user| user.pid)
        };
        let parent = std::os::unix::process::parent_id();
        assert_eq!(user_of(parent), Some(parent));
        assert_eq!(user_of(u32::MAX), None);
    }
}

//! Looks up users and groups, and says who this process runs as.
//!
//! The user database may be a directory server, so a lookup can block.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::unistd::{Gid, Group, User, getegid, geteuid};
use rustix::fs::{Access, access};
use rustix::io::Errno;

pub fn own_uid() -> u32 {
    geteuid().as_raw()
}

pub fn own_gid() -> u32 {
    getegid().as_raw()
}

pub fn user_name(uid: u32) -> Option<String> {
    user(uid).map(|user| user.name)
}

pub fn group_name(gid: u32) -> Option<String> {
    Group::from_gid(gid.into()).ok().flatten().map(|group| group.name)
}

/// The primary and supplementary groups that the user database gives.
pub fn groups_of(uid: u32) -> Vec<u32> {
    user(uid).and_then(group_list).unwrap_or_default().into_iter().map(Gid::as_raw).collect()
}

/// Whether a sandbox or a security policy said no (`EPERM`), and not the user's own rights (`EACCES`).
pub fn is_forbidden_by_policy(error: &io::Error) -> bool {
    Errno::from_io_error(error) == Some(Errno::PERM)
}

fn user(uid: u32) -> Option<User> {
    User::from_uid(uid.into()).ok().flatten()
}

#[cfg(target_os = "linux")]
fn group_list(user: User) -> Option<Vec<Gid>> {
    nix::unistd::getgrouplist(&std::ffi::CString::new(user.name).ok()?, user.gid).ok()
}

#[cfg(not(target_os = "linux"))]
fn group_list(_: User) -> Option<Vec<Gid>> {
    None
}

pub fn owner_of(file: &Path) -> Option<u32> {
    file.metadata().ok().map(|file| file.uid())
}

/// Whether this user lacks the permission, asked of the nearest folder that exists. Any other trouble is no answer.
pub fn may_not_write_in(folder: &Path) -> bool {
    let fault_of = |folder| access(folder, Access::WRITE_OK).err();
    let fault = folder.ancestors().map(fault_of).find(|fault| *fault != Some(Errno::NOENT)).flatten();
    matches!(fault, Some(Errno::ACCESS | Errno::PERM | Errno::ROFS))
}

//! Opens a pty, and gives the simulated instrument's end of it as an asynchronous stream.

use std::ffi::OsString;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use rustix::fs::{Mode, OFlags};
use rustix::io::FdFlags;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use tokio::io::unix::AsyncFd;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

pub struct Pty {
    master: AsyncFd<OwnedFd>,
    /// Held open, or the master would report a hang-up without end between two clients.
    slave: OwnedFd,
    /// What a client sends at another speed is lost. A pty does not keep parity or data bits.
    baud: Option<u32>,
}

impl Pty {
    /// A new pty in raw mode, and the path that clients open.
    pub fn open(baud: Option<u32>) -> io::Result<(Self, PathBuf)> {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&master, FdFlags::CLOEXEC)?;
        rustix::io::ioctl_fionbio(&master, true)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let path = PathBuf::from(OsString::from_vec(pty::ptsname(&master, Vec::new())?.into_bytes()));

        let slave = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())?;
        let mut modes = termios::tcgetattr(&slave)?;
        modes.make_raw();
        if let Some(baud) = baud {
            modes.set_speed(baud)?;
        }
        termios::tcsetattr(&slave, OptionalActions::Now, &modes)?;
        #[allow(deprecated, reason = "sound for an OwnedFd, and its successor is unsafe")]
        let master = AsyncFd::new(master)?;
        Ok((Self { master, slave, baud }, path))
    }
}

impl AsyncRead for Pty {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        loop {
            let mut guard = ready!(self.master.poll_read_ready(context))?;
            if let Ok(length) = guard.try_io(|master| Ok(rustix::io::read(master, buffer.initialize_unfilled())?)) {
                let length = length?;
                // A pty keeps a killed client's TIOCEXCL, which would lock out the next. An flock still excludes.
                termios::ioctl_tiocnxcl(&self.slave)?;
                if self.baud.is_none() || self.baud == Some(termios::tcgetattr(&self.slave)?.output_speed()) {
                    buffer.advance(length);
                    return Poll::Ready(Ok(()));
                }
            }
        }
    }
}

impl AsyncWrite for Pty {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        loop {
            let mut guard = ready!(self.master.poll_write_ready(context))?;
            if let Ok(written) = guard.try_io(|master| Ok(rustix::io::write(master, bytes)?)) {
                return Poll::Ready(written);
            }
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

//! Puts the terminal in raw mode, and restores it however the panel ends.

use std::io::{self, Write};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::terminal::{disable_raw_mode, enable_raw_mode};
use tokio::sync::Notify;

use crate::platform::terminal;

/// Alternate screen, no cursor, no wrapping, bracketed paste, and mouse buttons without the stream of movements.
pub const ENTER: &[u8] = b"\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h\x1b[?1000h\x1b[?1006h";
pub const LEAVE: &[u8] = b"\x1b[?1006l\x1b[?1000l\x1b[?2004l\x1b[?7h\x1b[m\x1b[?1049l\x1b[?25h";

static TAKEN: AtomicBool = AtomicBool::new(false);
static PANIC: Notify = Notify::const_new();

/// Raw mode, for as long as it lives.
pub struct Raw;

impl Raw {
    pub fn enter() -> io::Result<Self> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                // First, or the report would vanish with the alternate screen.
                if TAKEN.swap(false, Ordering::SeqCst) {
                    let _ = io::stdout().write_all(LEAVE).and_then(|()| io::stdout().flush());
                    let _ = disable_raw_mode();
                    report(panic);
                    PANIC.notify_one();
                } else {
                    report(panic);
                }
            }));
        });
        enable_raw_mode()?;
        TAKEN.store(true, Ordering::SeqCst);
        Ok(Self)
    }
}

impl Drop for Raw {
    fn drop(&mut self) {
        TAKEN.store(false, Ordering::SeqCst);
        // After a hang-up there is no terminal left to restore.
        let _ = disable_raw_mode();
    }
}

/// Stops the process with the terminal as the shell left it, and returns when the process is continued.
pub fn suspend() -> io::Result<()> {
    disable_raw_mode()?;
    terminal::stop_process()
}

/// Raw mode again, whatever has been done to the terminal meanwhile. False while it belongs to another job.
pub fn retake() -> io::Result<bool> {
    let is_ours = !terminal::is_in_background();
    if is_ours {
        // Crossterm does nothing while it believes the mode to be raw.
        disable_raw_mode()?;
        enable_raw_mode()?;
    }
    Ok(is_ours)
}

/// False once a panic has given the terminal back.
pub fn is_taken() -> bool {
    TAKEN.load(Ordering::SeqCst)
}

/// A panic on any thread ends the panel: with a task gone, its numbers could freeze and still look live.
pub async fn panicked() {
    PANIC.notified().await;
}

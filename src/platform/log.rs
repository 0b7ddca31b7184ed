//! Sends diagnostics to standard error or to a file, and keeps the newest for the support file.
//!
//! A thread of its own writes them, so that a stalled reader or disk holds up no scan.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use tracing::level_filters::LevelFilter;
use tracing::{Level, Metadata};
use tracing_subscriber::filter::{FilterExt, Targets};
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::layer::{Layer, SubscriberExt};

const OWN_TARGET: &str = "zonetop";
const KEPT_LINES: usize = 500;
/// Lines that may wait to be written. Later ones are dropped.
const BACKLOG: usize = 10_000;
/// A larger file is renamed to `NAME.old`.
const LARGEST_FILE: u64 = 1_000_000;
const LAST_LINES: Duration = Duration::from_secs(1);

static RECENT: Mutex<VecDeque<String>> = Mutex::new(VecDeque::new());
static OUTPUT: OnceLock<SyncSender<Message>> = OnceLock::new();

enum Message {
    Line(String),
    /// Is answered when all lines before it are written.
    Flush(SyncSender<()>),
}

/// Starts the log: to `file`, or else to standard error. Each `-v` adds a level; without one, `RUST_LOG` decides.
pub fn start(verbosity: u8, file: Option<PathBuf>) -> Result<(), String> {
    let own = |level: Level| Targets::new().with_default(Level::WARN).with_target(OWN_TARGET, level);
    let chosen = match (verbosity, std::env::var("RUST_LOG").ok().filter(|text| !text.trim().is_empty())) {
        (0, None) => Ok(own(Level::WARN)),
        (0, Some(text)) => text.parse().map_err(|_| {
            format!(
                "RUST_LOG={text:?} is ignored; give a level, like debug, or a list, like warn,zonetop::engine=debug"
            )
        }),
        (1, _) => Ok(own(Level::DEBUG)),
        _ => Ok(own(Level::TRACE)),
    };
    let shown = chosen.clone().unwrap_or_else(|_| own(Level::WARN));
    let (output, messages) = mpsc::sync_channel(BACKLOG);
    OUTPUT.get_or_init(|| output);
    std::thread::spawn(move || {
        for message in messages {
            // There is nowhere to report that the log cannot be written.
            match (message, &file) {
                (Message::Line(line), Some(file)) => _ = append(file, &line),
                (Message::Line(line), None) => _ = writeln!(io::stderr(), "{line}"),
                (Message::Flush(done), _) => _ = done.send(()),
            }
        }
    });
    let kept = Targets::new().with_target(OWN_TARGET, LevelFilter::DEBUG);
    let layer = tracing_subscriber::fmt::layer().with_writer(Lines(shown.clone())).with_filter(shown.or(kept));
    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(layer));
    chosen.map(drop)
}

/// Waits a moment for the lines that are still to be written.
pub fn flush() {
    let (done, written) = mpsc::sync_channel(1);
    if OUTPUT.get().is_some_and(|output| output.try_send(Message::Flush(done)).is_ok()) {
        let _ = written.recv_timeout(LAST_LINES);
    }
}

/// This process's newest lines down to the debug level, whichever level is shown.
pub fn recent() -> Vec<String> {
    kept_lines().iter().cloned().collect()
}

fn kept_lines() -> MutexGuard<'static, VecDeque<String>> {
    RECENT.lock().unwrap_or_else(PoisonError::into_inner)
}

fn append(path: &Path, line: &str) -> io::Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    if fs::metadata(path).is_ok_and(|file| file.len() > LARGEST_FILE) {
        fs::rename(path, path.with_added_extension("old"))?;
    }
    File::options().create(true).append(true).open(path)?.write_all(format!("{line}\n").as_bytes())
}

/// Makes a [`Line`] for each event. It holds the levels that are shown.
struct Lines(Targets);

/// Gets one whole event in one write.
struct Line {
    is_shown: bool,
}

impl MakeWriter<'_> for Lines {
    type Writer = Line;

    fn make_writer(&self) -> Line {
        Line { is_shown: true }
    }

    fn make_writer_for(&self, event: &Metadata<'_>) -> Line {
        Line { is_shown: self.0.would_enable(event.target(), event.level()) }
    }
}

impl Write for Line {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let line = String::from_utf8_lossy(bytes).trim_end().replace(char::is_control, "?");
        if let Some(output) = OUTPUT.get().filter(|_| self.is_shown) {
            let _ = output.try_send(Message::Line(line.clone()));
        }
        let mut kept = kept_lines();
        if kept.len() == KEPT_LINES {
            kept.pop_front();
        }
        kept.push_back(line);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

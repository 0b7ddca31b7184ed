//! The thread that writes frames, so that a slow or stalled terminal holds up nothing else.

use std::fs::File;
use std::io::{self, Write};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use ratatui::buffer::Buffer;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::{Encoder, modes};
use crate::platform::terminal::{baud, drain, output};

/// How long a stalled terminal may delay the exit.
const EXIT_TIMEOUT: Duration = Duration::from_secs(2);
/// What a pty says when nobody has told it a speed.
const NOMINAL_BAUD: u32 = 38_400;

pub struct Painter {
    jobs: mpsc::Sender<Job>,
    done: UnboundedReceiver<()>,
    busy: bool,
}

enum Job {
    Paint(Buffer),
    Forget,
    Ring,
    Suspend,
    Retake,
}

/// Passes the terminal to the shell and back, between two frames.
pub struct Handover(mpsc::Sender<Job>);

impl Handover {
    /// Restores the terminal and stops the process. The first frame in the foreground takes it again.
    pub fn suspend(&self) {
        let _ = self.0.send(Job::Suspend);
    }

    pub fn retake(&self) {
        let _ = self.0.send(Job::Retake);
    }
}

impl Painter {
    pub fn start() -> io::Result<Self> {
        // Its own descriptor, so that a stalled write does not hold the lock on standard output.
        let terminal = output()?;
        let (jobs, queue) = mpsc::channel();
        let (report, done) = unbounded_channel();
        std::thread::Builder::new().name("frames".into()).spawn(move || work(terminal, &queue, &report))?;
        Ok(Self { jobs, done, busy: false })
    }

    /// It must be dropped before [`Self::finish`].
    pub fn handover(&self) -> Handover {
        Handover(self.jobs.clone())
    }

    pub fn is_idle(&self) -> bool {
        !self.busy
    }

    pub fn paint(&mut self, frame: Buffer) {
        self.busy = self.jobs.send(Job::Paint(frame)).is_ok();
    }

    /// The next frame is written whole.
    pub fn start_afresh(&self) {
        let _ = self.jobs.send(Job::Forget);
    }

    pub fn ring(&self) {
        let _ = self.jobs.send(Job::Ring);
    }

    /// Waits until the frame is out. False if the terminal has gone.
    pub async fn painted(&mut self) -> bool {
        let alive = self.done.recv().await.is_some();
        self.busy = false;
        alive
    }

    /// Gives the screen back.
    pub async fn finish(self) {
        let Self { jobs, mut done, .. } = self;
        drop(jobs);
        let _ = tokio::time::timeout(EXIT_TIMEOUT, async { while done.recv().await.is_some() {} }).await;
    }
}

fn work(mut terminal: File, jobs: &mpsc::Receiver<Job>, done: &UnboundedSender<()>) -> io::Result<()> {
    let baud = baud(&terminal)?;
    tracing::debug!(baud, "the terminal is in raw mode");
    let mut encoder = Encoder::default();
    terminal.write_all(modes::ENTER)?;
    // After a SIGCONT the panel's screen may still be up, although the modes must be taken again.
    let (mut is_ours, mut has_entered) = (true, true);
    for job in jobs.iter().take_while(|_| modes::is_taken()) {
        match job {
            Job::Forget => encoder = Encoder::default(),
            Job::Ring => terminal.write_all(b"\x07")?,
            Job::Suspend => {
                is_ours = false;
                if std::mem::take(&mut has_entered) {
                    terminal.write_all(modes::LEAVE)?;
                }
                modes::suspend()?;
            }
            Job::Retake => is_ours = false,
            Job::Paint(frame) => {
                // A job that `bg` has continued gets no signal from `fg`, so each frame looks again.
                if !is_ours && modes::retake()? {
                    (is_ours, has_entered, encoder) = (true, true, Encoder::default());
                    terminal.write_all(modes::ENTER)?;
                }
                if is_ours {
                    send(&mut terminal, encoder.encode(frame).as_bytes(), baud)?;
                }
                let _ = done.send(());
            }
        }
    }
    if has_entered && modes::is_taken() { terminal.write_all(modes::LEAVE) } else { Ok(()) }
}

/// Returns when the bytes have left, as far as that can be known, so that frames do not queue in the kernel either.
fn send(terminal: &mut File, bytes: &[u8], baud: u32) -> io::Result<()> {
    let started = Instant::now();
    terminal.write_all(bytes)?;
    let _ = drain(terminal);
    // A pty drains at once, but SSH passes on the speed of the terminal at its far end.
    if (1..NOMINAL_BAUD).contains(&baud) {
        let on_the_line = Duration::from_secs(10 * bytes.len() as u64) / baud;
        std::thread::sleep(on_the_line.saturating_sub(started.elapsed()));
    }
    Ok(())
}

//! Job control: the shell gets a sane terminal while the panel is stopped, and the panel gets it back afterwards.

use std::io;

use crossterm::event::Event;
use rustix::process::Signal;
use tokio::signal::unix::{self, SignalKind, signal};
use tokio::sync::mpsc::WeakUnboundedSender;
use tokio::time::Instant;

use super::painter::Handover;
use crate::ui::Input;

pub struct JobControl {
    stop: unix::Signal,
    resume: unix::Signal,
}

impl JobControl {
    pub fn listen() -> io::Result<Self> {
        let listen = |kind: Signal| signal(SignalKind::from_raw(kind.as_raw()));
        Ok(Self { stop: listen(Signal::TSTP)?, resume: listen(Signal::CONT)? })
    }

    /// Runs for as long as the panel does.
    pub async fn serve(&mut self, terminal: Handover, inputs: WeakUnboundedSender<Input>) {
        let mut stopped_by_us = false;
        loop {
            tokio::select! {
                _ = self.stop.recv() => {
                    stopped_by_us = true;
                    terminal.suspend();
                }
                _ = self.resume.recv() => {
                    // SIGSTOP gives no notice, and the shell has changed the terminal's modes since.
                    if !std::mem::take(&mut stopped_by_us) {
                        terminal.retake();
                    }
                    // The size may have changed too, and a resize makes every page draw itself whole.
                    let size = super::size();
                    let event = Event::Resize(size.width, size.height);
                    let _ = inputs.upgrade().map(|inputs| inputs.send(Input { event, at: Instant::now(), crowded: false }));
                }
            }
        }
    }
}

//! Job control: the shell gets a sane terminal while the panel is stopped, and the panel gets it back afterwards.

use crossterm::event::Event;
use tokio::sync::mpsc::WeakUnboundedSender;
use tokio::time::Instant;

use super::painter::Handover;
use crate::platform::terminal::{JobControl, JobRequest};
use crate::ui::Input;

/// Runs for as long as the panel does.
pub async fn serve(signals: &mut JobControl, terminal: Handover, inputs: WeakUnboundedSender<Input>) {
    let mut stopped_by_us = false;
    loop {
        match signals.request().await {
            JobRequest::Stop => {
                stopped_by_us = true;
                terminal.suspend();
            }
            JobRequest::Continue => {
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

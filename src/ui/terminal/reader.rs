//! The thread that reads keys, and notes when each arrived.

use std::io;
use std::time::Duration;

use crossterm::event;
use tokio::sync::mpsc;
use tokio::time::Instant;

use crate::ui::Input;

/// How soon the thread lets go of the keyboard after the panel has.
const POLL_PERIOD: Duration = Duration::from_millis(250);

/// The channel closes if the terminal fails.
pub fn start(sender: mpsc::UnboundedSender<Input>) -> io::Result<()> {
    std::thread::Builder::new().name("keys".into()).spawn(move || read(&sender))?;
    Ok(())
}

/// It never waits for the panel, as that would make the keys of a paste look far apart.
fn read(sender: &mpsc::UnboundedSender<Input>) -> io::Result<()> {
    while !sender.is_closed() {
        if event::poll(POLL_PERIOD)? {
            let (event, at) = (event::read()?, Instant::now());
            // A click's release may well come in the same packet as its press.
            let crowded = event.is_key() && event::poll(Duration::ZERO)?;
            let _ = sender.send(Input { event, at, crowded });
        }
    }
    Ok(())
}

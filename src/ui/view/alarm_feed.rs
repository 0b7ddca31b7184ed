//! Asks for the alarm list whenever it has changed, one call at a time.

use std::task::{self, Poll};
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::Instant;

use super::View;
use crate::domain::records::Alarm;
use crate::domain::{Failure, Sharing};
use crate::service::Service;

/// A list longer than this, or one that failed, is asked for only at every tick of the clock.
const FLOOD: usize = 200;
const PAUSE: Duration = Duration::from_millis(900);

#[derive(Default)]
pub struct Feed {
    call: JoinSet<(u64, Result<Vec<Alarm>, Failure>)>,
    asked: Option<Instant>,
    /// The next server's revisions say nothing about this list.
    server_lost: bool,
}

impl Feed {
    pub fn follow(&mut self, view: &View, service: &Service) {
        if matches!(view.snapshot.sharing, Sharing::Lost { .. }) {
            self.server_lost = true;
            return;
        }
        let (alarms, revision) = (&view.alarms, view.snapshot.records.alarm_revision);
        let is_outdated = self.server_lost || alarms.trouble.is_some() || alarms.revision != revision;
        let is_paced = alarms.trouble.is_some() || alarms.all.len() > FLOOD;
        if is_outdated && self.call.is_empty() && self.asked.is_none_or(|at| !is_paced || at.elapsed() >= PAUSE) {
            let service = service.clone();
            self.call.spawn(async move { (revision, service.alarms().await) });
            (self.asked, self.server_lost) = (Some(Instant::now()), false);
        }
    }

    /// Puts the answer in the view, if it has come.
    pub fn take_answer(&mut self, waker: &mut task::Context, view: &mut View) -> bool {
        let Poll::Ready(Some(Ok((revision, answer)))) = self.call.poll_join_next(waker) else { return false };
        match answer {
            Ok(all) => view.alarms.replace(all, revision),
            Err(why) => view.alarms.trouble = Some(why.to_string()),
        }
        true
    }
}

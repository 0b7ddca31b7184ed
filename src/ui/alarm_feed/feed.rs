//! Asks for the alarm list whenever it has changed, one call at a time.

use std::task::{self, Poll};
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::Instant;

use crate::domain::records::Alarm;
use crate::domain::{Failure, Sharing};
use crate::service::Service;
use crate::ui::view::View;

/// A list longer than this, or one that failed, is asked for only at every tick of the clock.
const FLOOD: usize = 200;
const PAUSE: Duration = Duration::from_millis(900);

#[derive(Default)]
pub struct Feed {
    call: JoinSet<(u64, Result<Vec<Alarm>, Failure>)>,
    asked: Option<Instant>,
    /// The next holder's revisions say nothing about this list.
    holder_lost: bool,
}

impl Feed {
    pub fn follow(&mut self, view: &View, service: &Service) {
        if matches!(view.snapshot.sharing, Sharing::Lost { .. }) {
            self.holder_lost = true;
            return;
        }
        let (standing, revision) = (&view.standing, view.snapshot.records.alarm_revision);
        let is_outdated = self.holder_lost || standing.trouble.is_some() || standing.revision != revision;
        let is_paced = standing.trouble.is_some() || standing.all.len() > FLOOD;
        if is_outdated && self.call.is_empty() && self.asked.is_none_or(|at| !is_paced || at.elapsed() >= PAUSE) {
            let service = service.clone();
            self.call.spawn(async move { (revision, service.alarms().await) });
            (self.asked, self.holder_lost) = (Some(Instant::now()), false);
        }
    }

    /// Puts the answer in the view, if it has come.
    pub fn take_answer(&mut self, waker: &mut task::Context, view: &mut View) -> bool {
        let Poll::Ready(Some(Ok((revision, answer)))) = self.call.poll_join_next(waker) else { return false };
        match answer {
            Ok(all) => view.standing.replace(all, revision),
            Err(why) => view.standing.trouble = Some(why.to_string()),
        }
        true
    }
}

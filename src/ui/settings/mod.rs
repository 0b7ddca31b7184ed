//! Backups, comparisons and recipes on screen.
//!
//! ```text
//! home ─▶ files, compare, matrix           `wait` shows the work on disk and wire that comes before a page
//! home ─▶ review ─▶ question ─▶ report     `run` is the writing, which outlives any screen
//! ```

mod busy_dialog;
mod compare;
mod files;
mod home;
mod matrix;
mod prompt;
mod question;
mod report;
mod review;
mod run;
mod text_page;

use std::path::PathBuf;

use ratatui::text::Span;

use super::Unreported;
use super::context::Context;
use super::screen::{Command, Screen};
use super::view::View;
use crate::domain::{Role, Sharing};
use home::Home;
use report::Report;
use run::Run;

/// What these screens keep while they are closed.
#[derive(Default)]
pub struct Transfers {
    /// The latest job that was confirmed.
    run: Option<Run>,
    /// Files and folders that the person has typed, the latest first.
    named: Vec<PathBuf>,
    /// Where the list's cursor goes: a file, and a recipe's name.
    chosen: Option<(PathBuf, Option<String>)>,
}

impl Transfers {
    /// For the top line of every page, until the person has seen how the job ended.
    pub fn badge(&self) -> Option<Span<'static>> {
        self.run.as_ref().filter(|run| !run.seen).map(Run::badge)
    }

    /// Lets no further write of a job start. True if one is running.
    pub fn stop(&self) -> bool {
        self.run.as_ref().filter(|run| run.is_running()).inspect(|run| run.cancel.cancel()).is_some()
    }

    /// Stops a job after the writes under way, and returns its report unless the person has seen it.
    pub async fn close(self) -> Unreported {
        match self.run.filter(|run| !run.seen) {
            Some(run) => run.close().await,
            None => Unreported::default(),
        }
    }
}

/// The keys that open these screens from any page.
pub fn routes<S: Screen>(_view: &View) -> Vec<Command<S>> {
    vec![Command::new("b", "backups", "Backups, comparisons and recipes", |_, cx: &mut Context<S>| {
        cx.open(Home::default());
        if cx.view.transfers.run.as_ref().is_some_and(|run| !run.seen) {
            Report::open(cx);
        }
    })]
}

/// Why nothing at all can be written. A job may span links, and its plan speaks for each.
fn why_barred(view: &View) -> Option<String> {
    let is_viewer = matches!(view.snapshot.sharing, Sharing::Attached { role: Role::Viewer, .. });
    view.why_read_only().filter(|_| is_viewer || view.snapshot.links.iter().all(|link| link.read_only))
}

/// The marked zones other than the one in focus.
fn others(view: &View) -> Vec<String> {
    view.marked().into_iter().filter(|id| Some(id) != view.focus.zone.as_ref()).collect()
}

/// The keys for the zone in focus and the marked ones.
fn zone_keys<S: Screen>(view: &View) -> [Command<S>; 2] {
    let to_copy = (view.zone().is_none() || others(view).is_empty()).then(|| NO_MARKS.to_owned());
    [
        Command::new("z", "zones", "Compare the zone with a marked one, or two marked zones", |_, cx| {
            compare::zones(cx);
        })
        .unless(compare::pair(view).is_none().then(|| NO_PAIR.into())),
        Command::new("c", "copy", "Plan a copy of the zone's settings to the marked zones", |_, cx| review::copy(cx))
            .unless(why_barred(view).or(to_copy)),
    ]
}

const NO_MARKS: &str = "First mark other zones, with Space on the overview or the matrix";
const NO_PAIR: &str = "First mark one other zone, with Space on the overview or the matrix";

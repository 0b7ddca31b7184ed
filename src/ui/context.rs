//! What a screen may do: ask the service, open and close screens, and say something.

use std::time::Duration;

use ratatui::style::Style;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::keys::Key;
use super::layer::{self, Layer};
use super::screen::Screen;
use super::theme;
use super::view::View;
use super::write::Confirm;
use crate::domain::{Edit, Report};
use crate::service::Service;

/// What to do with a screen once its answer has come.
pub type Then<S> = Box<dyn FnOnce(&mut S, &mut Context<S>) + Send>;

pub struct Context<'a, S> {
    pub view: &'a mut View,
    /// The key that is being handled.
    pub key: &'a Key,
    pub(super) service: &'a Service,
    pub(super) effects: &'a mut Vec<Effect>,
    pub(super) tasks: &'a mut JoinSet<Then<S>>,
    pub(super) closed: &'a mut bool,
}

/// What only the panel can do.
pub enum Effect {
    Open(Box<dyn Layer>),
    Say(String, Style),
    /// Why the key that was pressed is barred.
    Refuse(String),
    /// A key has worked, so the last refusal is out of date.
    EndRefusal,
    /// Gives the line above the keys back to the alarms.
    Unsay,
    Written(Vec<Report>),
    /// What became of writes that the quitting has interrupted, for when the terminal is restored.
    Print(Vec<String>),
    Help,
    Home,
    Quit,
}

impl<S: Screen> Context<'_, S> {
    /// Starts a call and returns at once. `then` gets the answer, unless the screen has closed, which drops the call.
    /// A screen that [`Screen::is_writing`] keeps its calls.
    pub fn ask<T, F>(
        &mut self,
        call: impl FnOnce(Service) -> F,
        then: impl FnOnce(&mut S, T, &mut Context<S>) + Send + 'static,
    ) where
        T: Send + 'static,
        F: Future<Output = T> + Send + 'static,
    {
        let answer = call(self.service.clone());
        self.tasks.spawn(async move {
            let answer = answer.await;
            Box::new(move |screen: &mut S, cx: &mut Context<S>| then(screen, answer, cx)) as Then<S>
        });
    }

    pub fn open(&mut self, screen: impl Screen) {
        self.effects.push(Effect::Open(layer::of(screen)));
    }

    pub fn close(&mut self) {
        *self.closed = true;
    }

    /// Closes every screen above the overview, and takes the cursor along.
    pub fn go_home(&mut self) {
        self.effects.push(Effect::Home);
    }

    /// Checks the edits, asks the person, and writes them. [`Screen::written`] hears how it went.
    pub fn confirm(&mut self, title: &str, edits: Vec<Edit>) {
        self.open(Confirm::new(title, edits.into_iter().map(|edit| (edit, None))));
    }

    /// Shows a line above the key bar for a few seconds.
    pub fn say(&mut self, text: impl Into<String>) {
        self.effects.push(Effect::Say(text.into(), theme::STRONG));
    }

    pub fn warn(&mut self, text: impl Into<String>) {
        self.effects.push(Effect::Say(text.into(), theme::CAUTION));
    }
}

/// Paces a question that a screen asks again and again: once a second, at once when it changes, one at a time.
#[derive(Default)]
pub struct Repeat<Q> {
    last: Option<(Q, Instant)>,
    waiting: bool,
}

impl<Q: PartialEq + Clone> Repeat<Q> {
    /// A little under a second, so that every tick of the clock finds it due.
    const PERIOD: Duration = Duration::from_millis(900);

    /// If so, the caller asks, and calls [`Self::answered`] afterwards.
    pub fn is_due(&mut self, question: &Q) -> bool {
        let recent = self.last.as_ref().is_some_and(|(last, at)| last == question && at.elapsed() < Self::PERIOD);
        if self.waiting || recent {
            return false;
        }
        *self = Self { last: Some((question.clone(), Instant::now())), waiting: true };
        true
    }

    pub fn answered(&mut self) {
        self.waiting = false;
    }
}

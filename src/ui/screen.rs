//! What a screen is. Its list of commands handles the keys, and makes the key bar and the help.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::context::Context;
use super::view::View;
use super::widgets::Field;
use crate::domain::Report;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// It fills the frame, and the keys of `routes` work on it.
    Page,
    /// It is drawn over what was there, and only its own keys work.
    Dialog,
}

pub trait Screen: Sized + 'static {
    const KIND: Kind = Kind::Page;

    /// The most useful first: the key bar shows as many as fit.
    fn commands(&self, view: &View) -> Vec<Command<Self>>;

    fn draw(&mut self, area: Rect, frame: &mut Buffer, view: &View);

    /// The place to ask for what the screen starts with.
    fn opened(&mut self, _cx: &mut Context<Self>) {}

    /// After each frame that shows it, so at least once a second: the place to ask for what has come into view.
    fn drawn(&mut self, _cx: &mut Context<Self>) {}

    /// The confirmation path has written something, from this screen or from one above it.
    fn written(&mut self, _reports: &[Report], _cx: &mut Context<Self>) {}

    /// After each key, paste and click that the screen has had.
    fn handled(&mut self, _cx: &mut Context<Self>) {}

    /// While it is, closing the screen only hides it, and quitting waits for it.
    fn is_writing(&self) -> bool {
        false
    }

    /// The panel is ending, and no write may start any more. It may be told so more than once.
    fn quitting(&mut self, _cx: &mut Context<Self>) {}

    /// The ids of the zones that a key such as "change SV" means here.
    fn subject(&self, view: &View) -> Vec<String> {
        view.zone().map(|zone| zone.id.clone()).into_iter().collect()
    }

    /// While there is one, it takes the text that is typed or pasted, and the commands get the other keys.
    fn field(&mut self) -> Option<&mut Field> {
        None
    }

    fn clicked(&mut self, _at: Position, _cx: &mut Context<Self>) {}
}

pub struct Command<S> {
    pub hint: Hint,
    pub run: fn(&mut S, &mut Context<S>),
}

/// A command as the key bar and the help show it.
#[derive(Clone)]
pub struct Hint {
    /// Key names between spaces. The key bar shows the first.
    pub keys: &'static str,
    /// A word for the key bar, or nothing to stay off it.
    pub label: &'static str,
    pub help: &'static str,
    pub state: State,
}

#[derive(Clone, PartialEq, Eq)]
pub enum State {
    Works,
    /// The key says why it does not work now.
    Barred(String),
    Absent,
}

impl<S> Command<S> {
    pub fn new(keys: &'static str, label: &'static str, help: &'static str, run: fn(&mut S, &mut Context<S>)) -> Self {
        Self { hint: Hint { keys, label, help, state: State::Works }, run }
    }

    /// Takes a key of `routes` that makes no sense on this page out of use, and off the key bar and the help.
    pub fn unused(keys: &'static str) -> Self {
        Self::new(keys, "", "", |_, _| {})
    }

    pub fn when(mut self, applies: bool) -> Self {
        if !applies {
            self.hint.state = State::Absent;
        }
        self
    }

    pub fn unless(mut self, why_not: Option<String>) -> Self {
        if let (State::Works, Some(why)) = (&self.hint.state, why_not) {
            self.hint.state = State::Barred(why);
        }
        self
    }
}

impl Hint {
    pub fn takes(&self, key: &str) -> bool {
        self.state != State::Absent && self.keys.split(' ').any(|own| own == key)
    }

    pub fn first_key(&self) -> &'static str {
        self.keys.split(' ').next().unwrap_or_default()
    }
}

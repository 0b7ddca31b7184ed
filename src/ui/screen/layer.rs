//! Runs an open screen: gives it keys and answers, and keeps its calls that are in flight.

use std::any::TypeId;
use std::task::{self, Poll};

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use tokio::task::JoinSet;

use super::context::Then;
use super::{AnyPage, Command, Context, Effect, Hint, Kind, Layer, Message, Scope, Screen, Shared, State};

pub fn of<V: Scope>(screen: impl Screen<V>) -> Box<dyn Layer<V>> {
    Box::new(Open { screen, tasks: JoinSet::new(), page_tasks: JoinSet::new(), closed: false })
}

impl<S, V: Scope> Context<'_, S, V> {
    pub fn open(&mut self, screen: impl Screen<V>) {
        self.effects.push(Effect::Open(of(screen)));
    }
}

struct Open<S, V: Scope> {
    screen: S,
    tasks: JoinSet<Then<S, V>>,
    /// The calls that the commands of every page have made from this one.
    page_tasks: JoinSet<Then<AnyPage, V>>,
    closed: bool,
}

impl<S: Screen<V>, V: Scope> Open<S, V> {
    fn with(&mut self, shared: &mut Shared<V>, action: impl FnOnce(&mut S, &mut Context<S, V>)) {
        let Shared { view, key, service, effects, .. } = shared;
        let mut cx = Context { view, key, service, effects, tasks: &mut self.tasks, closed: &mut self.closed };
        action(&mut self.screen, &mut cx);
    }

    fn with_page(&mut self, shared: &mut Shared<V>, action: impl FnOnce(&mut AnyPage, &mut Context<AnyPage, V>)) {
        let mut page = AnyPage { subject: self.screen.subject(&shared.view) };
        let Shared { view, key, service, effects, .. } = shared;
        let mut cx = Context { view, key, service, effects, tasks: &mut self.page_tasks, closed: &mut self.closed };
        action(&mut page, &mut cx);
    }

    fn page_commands(&mut self, shared: &Shared<V>) -> Vec<Command<AnyPage, V>> {
        let apply = S::KIND == Kind::Page && self.screen.field().is_none();
        if apply { (shared.page_commands)(&shared.view) } else { Vec::new() }
    }

    fn press(&mut self, shared: &mut Shared<V>) {
        let key = shared.key.name.clone();
        if self.screen.field().is_some_and(|field| field.press(&key)) {
            return;
        }
        if let Some(own) = self.screen.commands(&shared.view).into_iter().find(|command| command.hint.takes(&key)) {
            if admit(own.hint, shared) {
                self.with(shared, own.run);
            }
        } else if let Some(common) = self.page_commands(shared).into_iter().find(|command| command.hint.takes(&key))
            && admit(common.hint, shared)
        {
            self.with_page(shared, common.run);
        }
    }
}

/// Whether the command may run. If it is barred, the person is told why.
fn admit<V: Scope>(hint: Hint, shared: &mut Shared<V>) -> bool {
    let works = hint.state == State::Works;
    shared.effects.push(if let State::Barred(why) = hint.state { Effect::Refuse(why) } else { Effect::EndRefusal });
    works
}

impl<S: Screen<V>, V: Scope> Layer<V> for Open<S, V> {
    fn kind(&self) -> Kind {
        S::KIND
    }

    fn screen_type(&self) -> TypeId {
        TypeId::of::<S>()
    }

    fn is_closed(&self) -> bool {
        self.closed
    }

    fn is_writing(&self) -> bool {
        // After a call has panicked, there is no answer to wait for.
        self.screen.is_writing() && !self.tasks.is_empty()
    }

    fn hints(&mut self, shared: &Shared<V>) -> Vec<Hint> {
        let own = self.screen.commands(&shared.view).into_iter().map(|command| command.hint);
        let mut hints: Vec<Hint> = Vec::new();
        for hint in own.chain(self.page_commands(shared).into_iter().map(|command| command.hint)) {
            if hint.state != State::Absent && !hints.iter().any(|earlier| earlier.takes(hint.first_key())) {
                hints.push(hint);
            }
        }
        hints.retain(|hint| hint.state == State::Works && !hint.help.is_empty());
        hints
    }

    fn draw(&mut self, area: Rect, frame: &mut Buffer, view: &V) {
        self.screen.draw(area, frame, view);
    }

    fn tell(&mut self, message: &Message, shared: &mut Shared<V>) {
        match *message {
            Message::Opened => self.with(shared, S::opened),
            Message::Drawn => self.with(shared, S::drawn),
            Message::Key => self.press(shared),
            Message::Paste(text) => {
                if let Some(field) = self.screen.field() {
                    field.paste(text);
                }
            }
            Message::Click(at) => self.with(shared, |screen, cx| screen.clicked(at, cx)),
            Message::Written(reports) => self.with(shared, |screen, cx| screen.written(reports, cx)),
            Message::Quitting => self.with(shared, S::quitting),
        }
        if matches!(message, Message::Key | Message::Paste(_) | Message::Click(_)) {
            self.with(shared, S::handled);
        }
    }

    fn take_answer(&mut self, waker: &mut task::Context, shared: &mut Shared<V>) -> bool {
        // A call that panicked has already ended the panel, through the terminal's panic hook.
        if let Poll::Ready(Some(joined)) = self.tasks.poll_join_next(waker) {
            if let Ok(then) = joined {
                self.with(shared, then);
            }
            return true;
        }
        let Poll::Ready(Some(joined)) = self.page_tasks.poll_join_next(waker) else { return false };
        if let Ok(then) = joined {
            self.with_page(shared, then);
        }
        true
    }
}

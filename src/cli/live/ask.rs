//! Asks a person before a write.
//!
//! The question goes to standard error, so that it is seen when output is redirected.

use std::io::{self, IsTerminal, Write};

use clap::Args;

use crate::domain::TYPED_WORD;

#[derive(Args, Clone, Copy)]
pub struct Consent {
    /// Confirm without asking, even where a typed word would be needed
    #[arg(long, short)]
    pub yes: bool,
}

/// What it takes to agree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Yes,
    TypedWord,
}

impl Answer {
    pub fn needed(typed_confirmation: bool) -> Self {
        if typed_confirmation { Self::TypedWord } else { Self::Yes }
    }

    fn is_given(self, typed: &str) -> bool {
        let words: &[&str] = if self == Self::Yes { &["y", "yes"] } else { &[TYPED_WORD] };
        words.iter().any(|word| word.eq_ignore_ascii_case(typed.trim()))
    }
}

impl Consent {
    /// Asks `question`, such as "Write it?". The error says why there is no consent.
    pub async fn ask(self, question: &str, answer: Answer) -> Result<(), &'static str> {
        if self.yes {
            return Ok(());
        }
        if !io::stdin().is_terminal() {
            return Err("there is no terminal to ask on, so add --yes to confirm");
        }
        let prompt = match answer {
            Answer::Yes => format!("{question} [y/N] "),
            Answer::TypedWord => format!("{question} Type {TYPED_WORD:?} to agree: "),
        };
        let typed = tokio::task::spawn_blocking(move || {
            io::stderr().write_all(prompt.as_bytes())?;
            let mut line = String::new();
            io::stdin().read_line(&mut line).map(|_| line)
        });
        match typed.await {
            Ok(Ok(line)) if answer.is_given(&line) => Ok(()),
            _ => Err("declined"),
        }
    }
}

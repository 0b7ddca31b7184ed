//! The part of the edit dialog that takes the new value: a typed number, one of some choices, or bits.

use ratatui::text::{Line, Span};

use crate::domain::decimal::Decimal;
use crate::domain::{Choice, Format, Setting, Shape};
use crate::ui::theme;
use crate::ui::widgets::{Field, Scroll};

#[derive(Default)]
pub struct Entry {
    /// It takes keys from the start, so that nobody has to wait for the instrument before typing.
    pub field: Field,
    pub scroll: Scroll,
    /// The choices that may be written, or the bits. Empty for a number.
    pub options: Vec<Choice>,
    /// For bits, those that are ticked.
    bits: Option<i64>,
    present: Option<Decimal>,
    /// The person has moved or ticked something, which a later reading must not undo.
    pub touched: bool,
}

impl Entry {
    pub fn fit(&mut self, setting: &Setting, format: &Format) {
        self.present = setting.value;
        if self.touched {
            return;
        }
        if let Shape::Bits(bits) = &*format.shape {
            self.options.clone_from(bits);
            self.bits = Some(setting.value.map_or(0, Decimal::units));
            return;
        }
        let allowed = |choice: &&Choice| setting.limits.iter().all(|limits| limits.contains(choice.code.into()));
        self.options = format.shape.choices().iter().filter(allowed).cloned().collect();
        // Of two choices, the one that is wanted is the other.
        self.scroll.cursor = match self.options.iter().position(|choice| Some(choice.code.into()) == setting.value) {
            Some(present) if self.options.len() == 2 => 1 - present,
            present => present.unwrap_or(0),
        };
    }

    pub fn has_bits(&self) -> bool {
        self.bits.is_some()
    }

    pub fn toggle(&mut self) {
        if let (Some(bits), Some(bit)) = (&mut self.bits, self.options.get(self.scroll.cursor)) {
            *bits ^= 1 << bit.code;
            self.touched = true;
        }
    }

    /// As the write path takes it.
    pub fn text(&self) -> String {
        match (self.bits, self.options.get(self.scroll.cursor)) {
            (Some(bits), _) => bits.to_string(),
            // Two choices may differ only in their detail, and then the word would pick the first.
            (None, Some(choice)) if self.options.iter().filter(|other| other.word == choice.word).count() > 1 => {
                choice.code.to_string()
            }
            (None, Some(choice)) => choice.word.clone(),
            (None, None) => self.field.text().trim().into(),
        }
    }

    pub fn lines(&self) -> Vec<Line<'static>> {
        let line = |option: &Choice| match self.bits {
            Some(bits) => format!("[{}] {}", if bits >> option.code & 1 == 1 { 'x' } else { ' ' }, option.label).into(),
            None if self.present == Some(option.code.into()) => {
                Line::from(vec![option.label.clone().into(), Span::styled("  (now)", theme::FAINT)])
            }
            None => option.label.clone().into(),
        };
        self.options.iter().map(line).collect()
    }
}

//! Describes a command for the key bar and the help.

/// A command as the key bar and the help show it.
#[derive(Clone)]
pub struct Hint {
    /// Key names between spaces. The key bar shows the first.
    pub keys: &'static str,
    /// A word for the key bar, or nothing to stay off it.
    pub label: &'static str,
    pub help: &'static str,
    pub state: State,
    pub pin: Option<Pin>,
}

/// The commands that stay at the right of the key bar when others do not fit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pin {
    Alarms,
    Back,
    Help,
    Quit,
}

#[derive(Clone, PartialEq, Eq)]
pub enum State {
    Works,
    /// The key says why it does not work now.
    Barred(String),
    Absent,
}

impl Hint {
    pub fn new(keys: &'static str, label: &'static str, help: &'static str) -> Self {
        Self { keys, label, help, state: State::Works, pin: None }
    }

    pub fn takes(&self, key: &str) -> bool {
        self.state != State::Absent && self.keys.split(' ').any(|own| own == key)
    }

    pub fn first_key(&self) -> &'static str {
        self.keys.split(' ').next().unwrap_or_default()
    }
}

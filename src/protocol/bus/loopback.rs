//! Remembers how a unit responds to the loopback test (Modbus 08H).

/// Some servers ignore the test, and some close the connection.
#[derive(Clone, Copy, Debug, Default)]
pub struct Loopback {
    /// How many more failures are put down to the line, because it has answered before.
    credit: u8,
    ignores: bool,
    hang_ups: u8,
}

impl Loopback {
    pub fn answered(&mut self) {
        *self = Self { credit: 3, ..Self::default() };
    }

    /// Notes that a live unit gave no reply, and says whether it always ignores the test.
    pub fn ignored(&mut self) -> bool {
        self.ignores = !self.excuse();
        self.ignores
    }

    pub fn hung_up(&mut self) {
        self.hang_ups += u8::from(!self.excuse());
    }

    fn excuse(&mut self) -> bool {
        let excused = self.credit > 0;
        self.credit -= u8::from(excused);
        excused
    }

    pub fn likely(self) -> bool {
        !self.ignores
    }

    /// One hang-up may have been a restart.
    pub fn harmless(self) -> bool {
        self.hang_ups < 2
    }
}

//! A program in a pty, seen through a terminal emulator. It needs `support` at the crate's root.

use std::io::{Read, Write};
use std::num::NonZeroU16;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

use crate::support::process::{BINARY, Home};

pub const ENTER: &str = "\r";
pub const DOWN: &str = "\x1b[B";
const DEADLINE: Duration = Duration::from_secs(40);

/// The output is read only while a test waits, so a test that does not is a stalled terminal.
pub struct Pty {
    child: Box<dyn Child + Send + Sync>,
    line: Option<Line>,
    emulator: vt100::Parser,
    /// All that the program has written.
    pub output: Vec<u8>,
}

struct Line {
    master: Box<dyn MasterPty + Send>,
    chunks: Receiver<Vec<u8>>,
    writer: Box<dyn Write + Send>,
}

pub fn emulator((columns, rows): (u16, u16)) -> vt100::Parser {
    vt100::Parser::new(NonZeroU16::new(rows).unwrap(), NonZeroU16::new(columns).unwrap(), 0)
}

impl Pty {
    pub fn zonetop(home: &Home, arguments: &[&str], size: (u16, u16)) -> Self {
        let mut command = CommandBuilder::new(BINARY);
        command.args(arguments);
        Self::start(home, command, size)
    }

    pub fn start(home: &Home, mut command: CommandBuilder, (cols, rows): (u16, u16)) -> Self {
        command.cwd(home.path());
        command.env("TERM", "xterm");
        for (name, value) in home.variables() {
            command.env(name, value);
        }
        let pair = native_pty_system().openpty(PtySize { rows, cols, ..PtySize::default() }).unwrap();
        let child = pair.slave.spawn_command(command).unwrap();
        let (mut reader, writer) = (pair.master.try_clone_reader().unwrap(), pair.master.take_writer().unwrap());
        let (sender, chunks) = mpsc::sync_channel(0);
        std::thread::spawn(move || {
            let mut chunk = [0; 4096];
            while let Ok(count @ 1..) = reader.read(&mut chunk)
                && sender.send(chunk[..count].to_vec()).is_ok()
            {}
        });
        let line = Some(Line { master: pair.master, chunks, writer });
        Self { child, line, emulator: emulator((cols, rows)), output: Vec::new() }
    }

    pub fn screen(&self) -> &vt100::Screen {
        self.emulator.screen()
    }

    /// All at once, as a paste would come.
    pub fn send(&mut self, keys: &str) {
        self.line.as_mut().unwrap().writer.write_all(keys.as_bytes()).unwrap();
    }

    /// Sends the keys, and waits for the text that they should bring.
    #[track_caller]
    pub fn press(&mut self, keys: &str, then: &str) {
        self.send(keys);
        self.wait_for(then);
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) {
        self.wait_until(text, |pty| pty.screen().contents().contains(text));
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) {
        let deadline = Instant::now() + DEADLINE;
        while !holds(self) {
            assert!(Instant::now() < deadline, "waited in vain for {what:?}:\n{}", self.screen().contents());
            self.watch(Duration::from_millis(10));
        }
    }

    /// Reads the output for that long.
    pub fn watch(&mut self, time: Duration) {
        let end = Instant::now() + time;
        let left = || end.saturating_duration_since(Instant::now());
        while let Some(chunk) = self.line.as_ref().and_then(|line| line.chunks.recv_timeout(left()).ok()) {
            self.emulator.process(&chunk);
            self.output.extend(chunk);
        }
        std::thread::sleep(left());
    }

    #[track_caller]
    pub fn confirm(&mut self) {
        self.answer("y write");
    }

    /// Waits for the question, presses `y` once, and waits for the question to go.
    #[track_caller]
    pub fn answer(&mut self, question: &str) {
        self.wait_for(question);
        // The panel counts its 150 ms from before it drew the question, so load cannot make this too short.
        self.watch(Duration::from_millis(200));
        self.send("y");
        self.wait_until("the question to go", |pty| {
            let screen = pty.screen().contents();
            assert!(!screen.contains("does not count"), "{screen}");
            !screen.contains(question)
        });
    }

    pub fn resize(&mut self, (cols, rows): (u16, u16)) {
        self.emulator.set_size(NonZeroU16::new(rows).unwrap(), NonZeroU16::new(cols).unwrap());
        self.line.as_ref().unwrap().master.resize(PtySize { rows, cols, ..PtySize::default() }).unwrap();
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.process_id().unwrap().cast_signed()), signal).unwrap();
    }

    /// Closes the terminal's end, as a dropped SSH connection does. The reader lets go at the next output.
    pub fn hang_up(&mut self) {
        self.line = None;
    }

    #[track_caller]
    pub fn exit_status(&mut self) -> u32 {
        self.wait_until("the exit", |pty| pty.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().exit_code()
    }

    pub fn is_raw(&self) -> bool {
        !format!("{:?}", self.line.as_ref().unwrap().master.get_termios().unwrap().local_flags).contains("ICANON")
    }

    /// Waits until all is as a shell needs it.
    #[track_caller]
    pub fn wait_until_restored(&mut self) {
        self.wait_until("a restored terminal", |pty| {
            let screen = pty.screen();
            !(pty.is_raw() || screen.alternate_screen() || screen.hide_cursor() || screen.bracketed_paste())
                && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
        });
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            self.signal(Signal::SIGKILL);
            let _ = self.child.wait();
        }
    }
}

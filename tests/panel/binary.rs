//! The real binary in a pty, against the simulator.

use std::time::Duration;

use nix::sys::signal::Signal;
use portable_pty::CommandBuilder;
use zonetop::domain::Snapshot;
use zonetop::service::Service;
use zonetop::ui::{self, Look};

use crate::pty::{DOWN, ENTER, Pty};
use crate::support::process::{BINARY, Home, Running};

const SIZE: (u16, u16) = (80, 24);

struct Rig {
    panel: Pty,
    sim: Running,
    _home: Home,
}

fn simulator(home: &Home, device: &str) -> (Running, String) {
    let (sim, address) = home.sim(&[device, "--listen", "127.0.0.1:0", "--speed", "0"]);
    (sim, format!("{device}@{address}"))
}

fn rig(device: &str) -> Rig {
    let home = Home::default();
    let (sim, target) = simulator(&home, device);
    let mut panel = Pty::zonetop(&home, &[&target], SIZE);
    panel.wait_for("up, scan");
    Rig { panel, sim, _home: home }
}

#[test]
fn from_the_grid_to_a_confirmed_write() {
    let Rig { panel, sim, .. } = &mut rig("srj");
    panel.wait_for("64 zones");
    panel.press(DOWN, "/2 ");
    panel.press(ENTER, "Set value");
    panel.press("s", "Allowed");
    panel.press("123,4\r", "→  123.4 °C");
    assert_eq!(sim.tell("writes"), "0");
    panel.confirm();
    panel.wait_for("confirmed");
    assert!(sim.tell("get 2 sv").starts_with("123.4"));
    assert_eq!(sim.tell("writes"), "1");
    panel.send("q");
    assert_eq!(panel.exit_status(), 0);
    panel.wait_until_restored();
}

#[test]
fn neither_kind_of_paste_confirms() {
    let Rig { panel, sim, .. } = &mut rig("srj");
    panel.press("s123\ryyy\r", "y write");
    panel.watch(Duration::from_secs(1));
    panel.send("\x1b[200~y\x1b[201~");
    panel.watch(Duration::from_millis(300));
    panel.press("yes please", "does not count");
    panel.send("\x03");
    assert_eq!(panel.exit_status(), 0);
    assert_eq!(sim.tell("writes"), "0");
}

#[test]
fn an_fb_area_is_edited_without_disturbing_the_one_in_control() {
    let Rig { panel, sim, .. } = &mut rig("fb");
    let in_control = sim.tell("get 1 sv");
    panel.press("M", "as read at");
    panel.press("3\r", "area 3");
    panel.send("77\r");
    panel.confirm();
    panel.wait_for("confirmed");
    assert_eq!(sim.tell("area 1 3 sv").parse::<f64>(), Ok(77.0));
    assert_eq!(sim.tell("get 1 sv"), in_control);
}

#[test]
fn a_burnout_and_a_lost_link_show() {
    let Rig { mut panel, mut sim, _home } = rig("srj");
    sim.tell("burnout 3");
    sim.tell("advance 5s");
    panel.wait_for("BURN");
    drop(sim);
    panel.wait_for("is down, retrying");
    panel.press("?", "Help");
}

#[test]
fn a_pv_outside_its_range_is_marked_and_a_clamped_one_is_not_shown() {
    let Rig { mut panel, mut sim, _home } = rig("srj");
    for order in ["set 1 input_range 0", "set 1 pv 410", "set 2 input_range 0", "set 2 pv 600"] {
        sim.tell(order);
    }
    panel.wait_for("?410.0");
    panel.wait_for("OVER");
}

#[test]
fn a_signal_restores_the_terminal() {
    for signal in [Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP] {
        let Rig { panel, .. } = &mut rig("fb");
        assert!(panel.screen().alternate_screen());
        panel.signal(signal);
        assert_eq!(panel.exit_status(), 0);
        panel.wait_until_restored();
    }
}

#[test]
fn quitting_during_a_write_to_many_zones_tells_which_were_written() {
    let quits: [fn(&mut Pty); 4] = [
        |panel| panel.send("\x03"),
        |panel| panel.send("q"),
        |panel| panel.signal(Signal::SIGTERM),
        |panel| panel.signal(Signal::SIGHUP),
    ];
    for quit in quits {
        let home = Home::default();
        let (mut sim, address) = home.sim(&["srj", "--listen", "127.0.0.1:0", "--lag", "700ms"]);
        let mut panel = Pty::zonetop(&home, &[&format!("srj@{address}")], (100, 90));
        panel.wait_for("64 zones");
        panel.send("*s123\r");
        panel.confirm();
        quit(&mut panel);
        assert_eq!(panel.exit_status(), 1);
        panel.wait_until_restored();
        let written: usize = sim.tell("writes").parse().unwrap();
        panel.wait_for(&format!("{written} confirmed, {} not sent.", 64 - written));
        assert_eq!(panel.screen().contents().matches("123.0 °C, confirmed").count(), written);
        assert!(panel.screen().contents().contains("srj/64: stopped; nothing was written"));
    }
}

#[test]
fn a_stopped_panel_leaves_the_terminal_to_the_shell_and_takes_it_again() {
    let Rig { panel, .. } = &mut rig("fb");
    for _ in 0..2 {
        panel.signal(Signal::SIGTSTP);
        panel.wait_until_restored();
        // A continuation that comes before the stop is lost, so it is repeated.
        panel.wait_until("the panel", |panel| {
            panel.signal(Signal::SIGCONT);
            panel.screen().contents().contains("31 zones")
        });
        panel.wait_until("raw mode", |panel| panel.is_raw() && panel.screen().alternate_screen());
    }
    panel.press("?", "Help");
}

#[test]
fn a_hang_up_leaves_no_process() {
    let Rig { panel, .. } = &mut rig("fb");
    panel.hang_up();
    assert_eq!(panel.exit_status(), 0);
}

#[test]
fn a_hang_up_leaves_no_process_even_if_the_signal_goes_to_another() {
    let home = Home::default();
    let (_sim, target) = simulator(&home, "fb");
    let mut shell = CommandBuilder::new("sh");
    shell.args(["-c", r#"trap '' HUP; "$0" "$1"; exit 7"#, BINARY, &target]);
    let mut panel = Pty::start(&home, shell, SIZE);
    panel.wait_for("up, scan");
    panel.hang_up();
    assert_eq!(panel.exit_status(), 7);
}

#[test]
fn a_stalled_terminal_does_not_hold_up_polling() {
    let Rig { panel, sim, .. } = &mut rig("srj");
    // Each Ctrl-L is a whole frame, and nobody reads them.
    let mut requests = || sim.tell("requests").parse::<u64>().unwrap();
    let (start, mut keys) = (requests(), 0);
    while keys < 150 || requests() < start + 60 {
        panel.send("\x0c");
        keys += 1;
        assert!(keys < 2000, "polling has stopped");
        std::thread::sleep(Duration::from_millis(20));
    }
    let before = panel.output.len();
    panel.press("?", "Help");
    assert!(panel.output.len() - before < 100_000, "frames were queued");
}

#[test]
fn a_terminal_that_is_too_small_is_told_so_until_it_grows() {
    let Rig { panel, .. } = &mut rig("fb");
    panel.resize((38, 8));
    panel.wait_for("needs 40×12");
    panel.resize((120, 40));
    panel.wait_for("31 zones");
}

#[test]
fn without_a_terminal_it_names_the_commands_for_scripts() {
    let refusal = Home::default().run(&["srj@127.0.0.1:1"]).expect(2);
    assert!(refusal.stderr.contains("needs a terminal"), "{refusal:?}");
}

/// The product has no way to panic on request, so this test runs itself in a pty, as a panel with a faulty task.
#[tokio::test]
async fn a_panic_on_any_thread_restores_the_terminal_and_is_readable() {
    const INSIDE: &str = "ZONETOP_TEST_PANICS";
    if std::env::var_os(INSIDE).is_some() {
        let (service, _backend) = Service::channel(Snapshot::default());
        std::thread::spawn(|| {
            while !crossterm::terminal::is_raw_mode_enabled().unwrap() {
                std::thread::yield_now();
            }
            std::thread::sleep(Duration::from_millis(500));
            panic!("a faulty task");
        });
        return assert!(
            ui::run(service, zonetop::layout::Layout::of("", Vec::new()).into(), Look::default()).await.is_err()
        );
    }
    let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
    command.args(["a_panic_on_any_thread", "--nocapture"]);
    command.env(INSIDE, "1");
    command.env("RUST_BACKTRACE", "0");
    let mut panel = Pty::start(&Home::default(), command, SIZE);
    assert_eq!(panel.exit_status(), 0);
    panel.wait_for("a faulty task");
    panel.wait_until_restored();
}

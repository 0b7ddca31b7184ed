//! A step test and the end of the real process that runs it.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::pty::Pty;
use crate::support::process::{Home, Running};

struct Plant {
    home: Home,
    sim: Running,
    target: String,
}

impl Plant {
    fn new() -> Self {
        let home = Home::default();
        let (sim, address) = home.sim(&["srj", "--listen", "127.0.0.1:0", "--speed", "0", "--zones", "2"]);
        Self { home, sim, target: format!("srj@{address}") }
    }

    fn panel(&self) -> Pty {
        let mut panel = Pty::zonetop(&self.home, &[&self.target], (80, 24));
        panel.wait_for("2 zones");
        panel
    }

    fn stepping_panel(&mut self) -> Pty {
        let mut panel = self.panel();
        panel.press("T", "Trials");
        panel.press("S", "PV ceiling");
        panel.send("645\t\t\t0\r");
        panel.answer("y agree");
        panel.wait_for("Step test recording");
        assert_eq!(self.mode(), "manual");
        panel
    }

    fn mode(&mut self) -> String {
        self.sim.tell("get 1 mode")
    }
}

#[test]
fn a_signal_or_quitting_restores_the_zone_before_the_panel_ends() {
    let mut plant = Plant::new();
    for signal in [Some(Signal::SIGTERM), Some(Signal::SIGHUP), None] {
        let mut panel = plant.stepping_panel();
        match signal {
            Some(signal) => panel.signal(signal),
            None => panel.send("q"),
        }
        assert_eq!((panel.exit_status(), plant.mode().as_str()), (0, "auto"), "{signal:?}");
    }
}

#[test]
fn a_test_in_the_service_outlives_its_viewer_and_is_restored_when_the_service_stops() {
    let mut plant = Plant::new();
    // The service has another name for the link than the panel has.
    let address = plant.target.trim_start_matches("srj@");
    plant.home.file("plant.toml", format!("[[link]]\nname = 'furnace'\ndevice = 'srj'\naddress = '{address}'"));
    let mut serve = plant.home.start(&["serve", "plant.toml"]);
    serve.line();
    let mut panel = plant.stepping_panel();
    panel.send("q");
    assert_eq!((panel.exit_status(), plant.mode().as_str()), (0, "manual"));
    while !serve.line().contains("recording, MV") {}
    kill(Pid::from_raw(serve.child.id().cast_signed()), Signal::SIGINT).unwrap();
    assert!(serve.child.wait().unwrap().success());
    assert_eq!(plant.mode(), "auto");
}

#[test]
fn after_a_kill_the_next_panel_raises_the_alarm_and_one_key_offers_the_way_back() {
    let mut plant = Plant::new();
    let mut panel = plant.stepping_panel();
    panel.signal(Signal::SIGKILL);
    panel.exit_status();
    let mut panel = plant.panel();
    panel.wait_for("Stranded in manual");
    panel.press("T", "B restores it");
    assert_eq!(plant.mode(), "manual");
    panel.send("B");
    panel.confirm();
    panel.wait_for("2 confirmed");
    assert_eq!(plant.mode(), "auto");
    panel.press("\r", "back as it was");
}

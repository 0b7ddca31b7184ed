use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use serde_json::json;

use crate::assert_has;
use crate::rig::{Rig, fields, signal};

/// Runs the command with a terminal for its input. Once it has shown a line, `meanwhile` happens and `typed` is
/// typed. Gives that line and the exit status.
fn answer(rig: &mut Rig, line: &str, typed: &str, meanwhile: impl FnOnce(&mut Rig)) -> (String, i32) {
    let keyboard = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&keyboard).and_then(|()| unlockpt(&keyboard)).unwrap();
    let terminal = File::open(ptsname(&keyboard, Vec::new()).unwrap().to_str().unwrap()).unwrap();
    let mut command = rig.home.command(&rig.arguments(line));
    let mut child = command.stdin(terminal).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut shown = BufReader::new(child.stderr.take().unwrap()).lines();
    let proposal = shown.next().unwrap().unwrap();
    meanwhile(rig);
    let mut keyboard = File::from(keyboard);
    keyboard.write_all(typed.as_bytes()).unwrap();
    (proposal, child.wait().unwrap().code().unwrap())
}

fn srj() -> Rig {
    let mut rig = Rig::new("srj", "--zones 32");
    rig.cause("set 1 sv 200");
    rig
}

#[test]
fn a_person_sees_old_and_new_and_only_yes_writes() {
    let mut rig = srj();
    for typed in ["\n", "n\n", "yep\n", "\x04"] {
        assert_eq!(answer(&mut rig, "set 1 sv 250", typed, |_| ()), ("srj/1: SV 200.0 °C → 250.0 °C".into(), 2));
    }
    rig.assert_writes(0);
    assert_eq!(answer(&mut rig, "set 1 sv 250", "Y\n", |_| ()).1, 0);
    assert_eq!(rig.sim.tell("get 1 sv"), "250.0");
}

#[test]
fn a_value_that_changes_while_the_question_is_open_is_not_overwritten() {
    let mut rig = srj();
    assert_eq!(answer(&mut rig, "set 1 sv 250", "y\n", |rig| rig.cause("set 1 sv 210")).1, 2);
    rig.assert_writes(0);
}

#[test]
fn a_dangerous_write_needs_the_typed_word_and_yes_still_warns() {
    let mut rig = srj();
    assert_eq!(answer(&mut rig, "set gateway gateway_stride 32", "y\n", |_| ()).1, 2);
    rig.assert_writes(0);
    assert_eq!(answer(&mut rig, "set gateway gateway_stride 32", "confirm\n", |_| ()).1, 0);
    assert_has(&rig.run("set gateway gateway_stride 64 --yes").expect(0).stderr, "Warning: This moves every item");
}

#[test]
fn a_refusal_says_why_and_sends_nothing() {
    let mut rig = srj().through_layout("device = 'srj'", "[[zone]]\nid = 1\nname = 'Top'\nsv_limits = [0, 300]");
    for (edit, why) in [
        ("top sv 250", "add --yes"),
        ("top sv 300.1 --yes", "0.0 to 300.0 °C"),
        ("2 sv 1400 --yes", "above the input range"),
        ("2 sv -1 --yes", "below the input range"),
        ("2 sv 250.55 --yes", "too many decimals"),
        ("2 sv hot --yes", "not a number"),
        ("2 pv 20 --yes", "read-only"),
        ("2 run 1 --yes", "use run, stop"),
        ("2 event1_type band --yes", "stop it first"),
        ("2 pv_bais 1 --yes", "did you mean \"pv_bias\""),
        ("65 sv 1 --yes", "1 to 64"),
        ("64 sv 1 --yes", "module 4"),
        ("2 sv 250 --yes --read-only", "read-only"),
    ] {
        let refused = rig.run(&format!("set {edit}")).expect(2);
        assert_has(&refused.stderr, why);
        assert_has(&refused.stderr, "othing was written");
    }
    rig.assert_writes(0);
}

#[test]
fn a_value_may_be_negative_and_have_a_decimal_comma() {
    let mut rig = srj();
    for (edit, held) in [("pv_bias -5,5 --yes", "-5.5"), ("--yes PV_BIAS -3", "-3.0"), ("pv_bias -y -- -0.1", "-0.1")] {
        rig.run(&format!("set 1 {edit}")).expect(0);
        assert_eq!(rig.sim.tell("get 1 pv_bias"), held);
    }
}

#[test]
fn the_value_that_is_there_already_sends_nothing() {
    let mut rig = srj();
    assert_eq!(rig.run("set 1 sv 200 --json").expect(0).json()["outcome"], "unchanged");
    rig.assert_writes(0);
}

#[test]
fn json_gives_the_outcome_and_stop_names_every_channel() {
    let report = srj().run("set 20 run stop --yes --json").expect(0).json();
    assert_eq!(fields(&report, "zone key outcome old new"), json!(["srj/20", "run", "confirmed", "run", "stop"]));
    assert_has(&report["warnings"].to_string(), "17-32");
}

#[test]
fn a_write_that_does_not_read_back_or_cannot_be_sent_gives_status_1() {
    let mut rig = Rig::new("srj", "--zones 8 --lag 1h").with("--write-timeout 300ms");
    assert_eq!(rig.run("set 1 sv 12 --yes --json").expect(1).json()["outcome"], "not-applied");
    assert!(rig.run("audit").expect(0).stdout.contains(",not-applied,"));
    rig.assert_writes(1);
    rig.stop();
    assert_eq!(rig.run("set 1 sv 12 --yes --json").expect(1).json()["outcome"], "unreachable");
}

#[test]
fn the_instruments_own_refusal_gives_status_1() {
    let mut rig = Rig::new("jir", "");
    rig.cause("setting-mode 0 on");
    let report = rig.run("set 0 event1 12 --yes --json").expect(1).json();
    assert_eq!(report["outcome"], "rejected");
    assert_has(report["message"].as_str().unwrap(), "keypad");
}

#[test]
fn a_signal_does_not_lose_the_outcome_of_a_write_on_its_way() {
    let mut rig = Rig::new("srj", "--zones 8 --lag 1s").with("--write-timeout 30s");
    let mut set = rig.start("set 1 sv 12 --yes");
    while rig.sim.tell("writes") == "0" {
        assert!(set.child.try_wait().unwrap().is_none());
    }
    signal(&set.child, rustix::process::Signal::INT);
    assert_has(&set.line(), "confirmed");
    assert!(set.child.wait().unwrap().success());
}

#[test]
fn a_signal_before_the_write_says_that_nothing_was_written() {
    let rig = srj();
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mut set =
        rig.home.start(&["set", &format!("srj@{}", silent.local_addr().unwrap()), "1", "sv", "12", "-y", "--json"]);
    let _connected = silent.accept().unwrap();
    signal(&set.child, rustix::process::Signal::INT);
    assert_has(&set.line(), "interrupted; nothing was written");
    assert_eq!(set.child.wait().unwrap().signal(), Some(rustix::process::Signal::INT.as_raw()));
}

#[test]
fn a_value_changes_by_an_amount_and_a_bare_plus_is_still_the_value() {
    let mut rig = srj();
    for (value, held) in [("+=10", "210.0"), ("-=0,5", "209.5"), ("－＝９", "200.5"), ("+10", "10.0")] {
        rig.run(&format!("set 1 sv {value} --yes")).expect(0);
        assert_eq!(rig.sim.tell("get 1 sv"), held);
    }
    for (edit, why) in
        [("sv -=11", "below"), ("sv +=-1", "without a sign"), ("run +=1", "not a number"), ("vs +=1", "no setting")]
    {
        assert_has(&rig.run(&format!("set 1 {edit} --yes")).expect(2).stderr, why);
    }
    assert_eq!(answer(&mut rig, "set 1 sv +=5", "y\n", |rig| rig.cause("set 1 sv 100")).1, 2);
    assert_eq!(rig.sim.tell("get 1 sv"), "100.0");
}

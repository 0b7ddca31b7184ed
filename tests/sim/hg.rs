//! The SR Mini HG behind an H-LNK-B, and a user's plain controller.

use zonetop::domain::link::{Protocol, Refusal};
use zonetop::sim::wire::Query;
use zonetop::sim::{Simulator, Spec, Trouble};

use crate::bench::{Bench, assert_near, converse, minutes, number, set, still};
use crate::support::process::Home;

fn small() -> Spec {
    Spec { zones: Some(4), inputs: Some(2), ..still() }
}

#[tokio::test]
async fn the_manuals_frames_get_the_manuals_replies() {
    let sim = Simulator::new("hg-j", small()).unwrap();
    for (zone, pv) in sim.zones().iter().zip(["12", "0", "2"]) {
        zone.set("pv", pv).unwrap();
    }
    let frames = [
        ("00 00 00 00 00 06 01 03 00 00 00 03", "00 00 00 00 00 09 01 03 06 00 78 00 00 00 14"),
        ("00 00 00 00 00 06 01 06 00 c8 1f 41", "00 00 00 00 00 03 01 86 03"),
        ("00 00 00 00 00 06 01 08 00 00 1f 34", "00 00 00 00 00 06 01 08 00 00 1f 34"),
        ("00 00 00 00 00 06 01 03 1d ee 00 02", "00 00 00 00 00 03 01 83 02"),
    ];
    converse(&sim, &frames).await;
}

#[tokio::test]
async fn one_means_run_and_each_unit_stops_alone() {
    let spec = Spec { protocol: Some(Protocol::ModbusRtu), units: (1..=16).collect(), zones: Some(2), ..still() };
    let mut bench = Bench::pty("hg-a", spec).await;
    bench.unit = 16;
    assert_eq!(bench.word(0x02BC).await, 1);
    bench.write(0x02BC, 0).await;
    assert_eq!(bench.read(0x0014, 3).await, [0xFFCE, 0xFFCE, 0]);
    assert_eq!(bench.zone("15.1").text("run").unwrap(), "run");
}

#[test]
fn an_absent_or_dead_unit_is_silent_unless_the_id_is_fixed() {
    let answers = |sim: &Simulator, unit| sim.device().lock().unwrap().answer(unit, &Query::Echo { code: 0 }).is_some();
    let sim = Simulator::new("hg-a", Spec { units: vec![1, 2], ..still() }).unwrap();
    sim.zone("2.7").unwrap().inject(Trouble::Dead);
    assert_eq!([1, 2, 3].map(|unit| answers(&sim, unit)), [true, false, false]);
    let fixed = Simulator::new("hg-a", Spec { fixed_unit: true, ..still() }).unwrap();
    assert!(answers(&fixed, 0) && answers(&fixed, 255));
}

#[tokio::test]
async fn a_read_that_touches_the_forbidden_range_is_a_violation() {
    let mut bench = Bench::socket("hg-j", small()).await;
    bench.read(0x0000, 0x7B).await;
    bench.read(0x008C, 20).await;
    assert_eq!(bench.sim.violations(), [""; 0]);
    bench.read(0x0064, 60).await;
    assert_eq!(bench.sim.violations(), ["unit 1: read 0064H to 009FH, but 007BH to 008BH must not be used"]);
}

#[tokio::test]
async fn a_new_input_range_resets_both_channels_of_its_module_and_initializing_resets_all() {
    let mut bench = Bench::socket("hg-j", small()).await;
    bench.write(0x02BC, 0).await;
    bench.write(0x058F, 46).await;
    assert_eq!(bench.read(0x00C8, 4).await, [3700, 3710, 0, 0]);
    assert_eq!(bench.read(0x05A0, 4).await, [8000, 8000, 8000, 4000]);
    bench.write(0x02BF, 1).await;
    assert_eq!(bench.word(0x00C8).await, 3700);
    bench.write(0x02BF, 2).await;
    assert_eq!((bench.word(0x00C8).await, bench.word(0x058F).await, bench.word(0x02BF).await), (0, 47, 0));
    assert_eq!(bench.read(0x01B8, 5).await, [3, 3, 3, 3, 0]);
}

#[tokio::test]
async fn ti_and_ai_inputs_measure_and_alarm() {
    let mut bench = Bench::socket("hg-j", small()).await;
    assert_eq!((bench.read(0x13EC, 3).await, bench.read(0x1194, 3).await), (vec![3700, 3710, 0], vec![450, 455, 0]));
    bench.zone("1.ai2").set("event1", "40").unwrap();
    bench.zone("1.ti1").inject(Trouble::Burnout);
    assert_eq!((bench.word(0x11BD).await, bench.word(0x1414).await & 4), (1, 4));
    assert_eq!(bench.word(0x007A).await, 1 << 5 | 1 << 8 | 1 << 10);
}

#[tokio::test]
async fn the_memory_area_switches_every_channel() {
    let mut bench = Bench::socket("hg-j", small()).await;
    bench.write(0x02BD, 2).await;
    assert_eq!(bench.read(0x008C, 2).await, [3640, 3650]);
    bench.write(0x02BD, 1).await;
    assert_eq!(bench.read(0x00C8, 2).await, [3700, 3710]);
}

#[test]
fn the_rise_is_complete_when_the_counted_channels_are_near_sv() {
    let sim = Simulator::new("hg-j", Spec { cold: true, ..small() }).unwrap();
    sim.zone("1.2").unwrap().set("rise_use", "used").unwrap();
    assert_eq!(sim.register(1, 0x0078), Some(0));
    sim.advance(minutes(60));
    assert_eq!((sim.register(1, 0x0078), sim.register(1, 0x0065).unwrap() & 0x20), (Some(1), 0x20));
}

#[test]
fn the_band_is_in_per_cent_of_span() {
    let sim = Simulator::new("hg-j", small()).unwrap();
    let zone = sim.zone("1.1").unwrap();
    let before = number(&zone, "mv");
    set(&zone, &[("p", "10"), ("sv", "378")]);
    assert_near(&zone, "mv", before + 10.0, 0.11);
}

const OVEN: &str = r#"
format = 1
title = "Oven"
[link]
protocols = ["modbus-rtu"]
[zone.control]
pv = "pv"
sv = "sv"
[item.pv]
name = "PV"
group = "Control"
help = "The temperature."
address = 0x1000
access = "ro"
unit = "°F"
[item.sv]
name = "SV"
group = "Control"
help = "The temperature wanted."
address = 0x1001
unit = "°F"
min = 0
max = 500
"#;

#[tokio::test]
async fn a_users_profile_is_simulated_with_plain_modbus_refusals() {
    let home = Home::default();
    let mut bench = Bench::pty(home.file("oven.toml", OVEN).to_str().unwrap(), still()).await;
    assert_eq!(bench.read(0x1000, 2).await, [230, 230]);
    assert_eq!(bench.try_read(0x1000, 3).await, Err(Refusal::Address));
    assert_eq!(bench.try_write(0x1000, 1).await, Err(Refusal::Address));
    assert_eq!(bench.try_write(0x1001, 501).await, Err(Refusal::Value));
    bench.write(0x1001, 302).await;
    bench.sim.advance(minutes(60));
    assert_eq!(bench.word(0x1000).await, 302);
    assert!((bench.zone("1").temperature() - 150.0).abs() < 0.5);
}

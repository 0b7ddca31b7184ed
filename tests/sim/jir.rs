//! The JIR-301-M in both maps and all three protocols.

use zonetop::domain::link::{Protocol, Refusal};
use zonetop::sim::{Simulator, Spec, Trouble};

use crate::bench::{Bench, converse, minutes, set, still};

fn spec(protocol: Protocol, map: &str) -> Spec {
    Spec { protocol: Some(protocol), units: vec![1], map: Some(map.into()), ..still() }
}

#[tokio::test]
async fn the_manuals_standard_map_frames_get_the_manuals_replies() {
    let sim = Simulator::new("jir", spec(Protocol::Shinko, "standard")).unwrap();
    sim.zone("1").unwrap().set("pv", "25").unwrap();
    let frames = [
        ("02 21 20 20 30 30 38 30 44 37 03", "06 21 20 20 30 30 38 30 30 30 31 39 30 44 03"),
        ("02 21 20 50 30 30 30 31 30 32 35 38 44 46 03", "06 21 44 46 03"),
        ("02 21 20 20 30 30 30 31 44 45 03", "06 21 20 20 30 30 30 31 30 32 35 38 30 46 03"),
    ];
    converse(&sim, &frames).await;

    let sim = Simulator::new("jir", spec(Protocol::ModbusRtu, "standard")).unwrap();
    sim.zone("1").unwrap().set("pv", "600").unwrap();
    let vendor =
        "01 2b 0e 04 81 00 00 01 00 18 53 48 49 4e 4b 4f 20 54 45 43 48 4e 4f 53 20 43 4f 2e 2c 20 4c 54 44 2e 1c 54";
    let frames = [
        ("01 03 00 80 00 01 85 e2", "01 03 02 02 58 b8 de"),
        ("01 06 00 01 02 58 d8 90", "01 06 00 01 02 58 d8 90"),
        ("01 08 00 00 00 c8 00 3c 00 0a e7 d9", "01 08 00 00 00 c8 00 3c 00 0a e7 d9"),
        ("01 2b 0e 04 00 73 27", vendor),
        ("01 2b 0e 04 01 b2 e7", "01 2b 0e 04 81 00 00 01 01 09 4a 49 52 2d 33 30 31 2d 4d 17 cb"),
    ];
    converse(&sim, &frames).await;
}

#[tokio::test]
async fn the_manuals_block_write_sets_the_instrument_up() {
    let sim = Simulator::new("jir", spec(Protocol::ModbusRtu, "block")).unwrap();
    let write = "01 10 00 01 00 19 32 00 01 0f a0 00 00 00 01 00 01 00 01 00 02 00 05 09 c4 0b b8 05 dc 07 08 08 98 \
                 00 0a 00 0a 00 0a 00 0a 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 04 12";
    converse(&sim, &[(write, "01 10 00 01 00 19 50 03"), ("01 06 00 01 02 58 d8 90", "01 86 03 02 61")]).await;
    let values = ["scale_high", "event1", "event4", "event4_high"].map(|key| sim.zone("1").unwrap().text(key).unwrap());
    assert_eq!(values, ["400.0", "250.0", "180.0", "220.0"]);
}

#[tokio::test]
async fn the_key_change_flag_cannot_be_cleared_in_setting_mode() {
    for protocol in [Protocol::Shinko, Protocol::ModbusRtu, Protocol::ModbusAscii] {
        for (map, status, clear) in [("standard", 0x0081, 0x0070), ("block", 0x010D, 0x00FF)] {
            let mut bench = Bench::pty("jir", spec(protocol, map)).await;
            let zone = bench.zone("1");
            zone.set("event2", "100").unwrap();
            assert_eq!(bench.word(status).await, 0);
            zone.setting_mode(true).unwrap();
            zone.keypad("event2", "200").unwrap();
            assert_eq!(bench.try_write(clear, 1).await, Err(Refusal::Keypad));
            assert_eq!(bench.try_write(0x0002, 1).await, Err(Refusal::Keypad));
            zone.setting_mode(false).unwrap();
            bench.write(clear, 0).await;
            assert_eq!(bench.word(status).await, 0x8000);
            bench.write(clear, 1).await;
            assert_eq!((bench.word(status).await, bench.word(clear).await), (0, 0));
        }
    }
}

#[tokio::test]
async fn the_standard_map_refuses_and_records_what_it_does_not_define() {
    let mut bench = Bench::socket("jir", spec(Protocol::ModbusRtu, "standard")).await;
    assert_eq!(bench.try_write(0x0001, 1371).await, Err(Refusal::Value));
    assert_eq!(bench.sim.violations(), [""; 0]);
    assert_eq!(bench.try_read(0x0100, 1).await, Err(Refusal::Address));
    assert_eq!(bench.try_write(0x0018, 1).await, Err(Refusal::Address));
    assert_eq!(bench.try_read(0x0080, 2).await, Err(Refusal::Value));
    assert_eq!(bench.sim.violations().len(), 3);
}

#[tokio::test]
async fn one_instrument_of_a_full_bus_switches_its_map_and_keeps_its_settings() {
    let mut bench = Bench::pty("jir", Spec { units: (0..=30).collect(), ..still() }).await;
    bench.write(0x0001, 900).await;
    assert_eq!((bench.word(0x00A1).await, bench.word(0x0080).await), (0x1F, 630));
    bench.zone("0").set_map("block").unwrap();
    assert_eq!((bench.word(0x00A1).await, bench.read(0x0080, 2).await), (0, vec![0, 0]));
    assert_eq!((bench.word(0x0100).await, bench.word(0x0009).await, bench.word(0x0112).await), (630, 900, 0x7F));
    assert_eq!(bench.try_read(0x01FF, 2).await, Err(Refusal::Address));
    assert_eq!(bench.try_read(0x0001, 1).await, Ok(vec![0]));
    bench.unit = 30;
    assert_eq!(bench.word(0x0080).await, 930);
}

#[tokio::test]
async fn a_new_alarm_type_zeroes_its_value_and_a_new_input_type_resets_the_rest() {
    let mut bench = Bench::socket("jir", spec(Protocol::ModbusAscii, "block")).await;
    set(&bench.zone("1"), &[("event1", "700"), ("event2", "800")]);
    bench.write(0x0005, 1).await;
    assert_eq!(bench.read(0x0009, 2).await, [0, 800]);
    bench.write(0x0001, 15).await;
    assert_eq!((bench.word(0x0002).await, bench.word(0x000A).await, bench.word(0x0100).await), (2500, 0, 1166));
}

#[tokio::test]
async fn the_status_words_show_warm_up_scale_faults_and_fitted_alarms() {
    let mut bench = Bench::socket("jir", Spec { busy: minutes(5), ..spec(Protocol::Shinko, "block") }).await;
    let zone = bench.zone("1");
    zone.setting_mode(true).unwrap();
    assert_eq!((bench.word(0x0100).await, bench.word(0x010E).await), (0, 0xC0));
    bench.sim.advance(minutes(5));
    zone.set("pv", "-230").unwrap();
    assert_eq!(bench.read(0x010D, 2).await, [0x20, 0x40]);
    set(&zone, &[("event1_type", "high"), ("event3_type", "high")]);
    zone.inject(Trouble::Burnout);
    assert_eq!(bench.word(0x010D).await, 0b01_0101);
    zone.set("options", "a1, communication").unwrap();
    assert_eq!(bench.word(0x010D).await, 0b01_0001);
}

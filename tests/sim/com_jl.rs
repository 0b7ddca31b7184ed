//! The COM-JL with SRJ and SRZ modules.

use tokio::io::AsyncReadExt;
use zonetop::domain::link::Refusal;
use zonetop::sim::{ModuleWords, Simulator, Spec, Trouble};

use crate::bench::{Bench, PATIENCE, converse, minutes, still};

#[tokio::test]
async fn the_manuals_frames_get_the_manuals_replies() {
    let sim = Simulator::new("srj", still()).unwrap();
    for (zone, pv) in sim.zones().iter().zip(["29.2", "28.3", "29.9", "29.0"]) {
        zone.set("pv", pv).unwrap();
    }
    let (write, loopback) = ("00 00 00 00 00 06 00 06 0b 00 00 64", "00 00 00 00 00 06 00 08 00 00 1f 34");
    let frames = [
        ("00 00 00 00 00 06 00 03 00 00 00 04", "00 00 00 00 00 0b 00 03 08 01 24 01 1b 01 2b 01 22"),
        ("00 00 00 00 00 06 00 03 00 00 00 7e", "00 00 00 00 00 03 00 83 03"),
        ("00 00 00 00 00 06 00 03 60 00 00 01", "00 00 00 00 00 03 00 83 02"),
        ("00 00 00 00 00 06 00 04 00 00 00 01", "00 00 00 00 00 03 00 84 01"),
        (write, write),
        (loopback, loopback),
        ("00 00 00 00 00 0b 00 10 0b 00 00 02 04 00 64 00 78", "00 00 00 00 00 06 00 10 0b 00 00 02"),
        ("00 00 00 00 00 0d 00 17 0b 01 00 02 0b 02 00 01 02 00 6e", "00 00 00 00 00 07 00 17 04 00 78 00 6e"),
    ];
    converse(&sim, &frames).await;
    assert_eq!(sim.zone("1").unwrap().text("sv").unwrap(), "10.0");
    assert_eq!(sim.counts().writes, 3);
    let written: Vec<_> = sim.writes().iter().map(|write| (write.address, write.value)).collect();
    assert_eq!(written, [(0x0B00, 100), (0x0B00, 100), (0x0B01, 120), (0x0B02, 110)]);
}

#[tokio::test]
async fn it_is_busy_after_each_power_on() {
    let mut bench = Bench::socket("srj", Spec { busy: minutes(5), zones: Some(1), ..still() }).await;
    for _ in 0..2 {
        assert_eq!(bench.try_read(0x0B00, 1).await, Err(Refusal::Busy));
        assert_eq!(bench.try_write(0x0B00, 1).await, Err(Refusal::Busy));
        bench.sim.advance(minutes(5));
        assert_eq!(bench.word(0x0B00).await, 6000);
        bench.sim.power_cycle();
    }
}

#[tokio::test]
async fn a_second_client_is_turned_away() {
    let sim = Simulator::new("srj", Spec { zones: Some(1), ..still() }).unwrap();
    let server = sim.listen().await.unwrap();
    let _first = tokio::net::TcpStream::connect(server.address().to_string()).await.unwrap();
    let mut second = tokio::net::TcpStream::connect(server.address().to_string()).await.unwrap();
    assert_eq!(tokio::time::timeout(PATIENCE, second.read(&mut [0])).await.unwrap().unwrap(), 0);
}

#[tokio::test]
async fn writes_that_cannot_be_taken_are_acknowledged_and_dropped() {
    let mut bench = Bench::socket("srj", still()).await;
    // Above the range, read-only, unused, no such choice, and engineering during RUN.
    for (address, value) in [(0x0B00, 13001), (0x1540, 4000), (0x0040, 7), (0x0840, 2), (0x1480, 0)] {
        let before = bench.word(address).await;
        bench.write(address, value).await;
        assert_eq!(bench.word(address).await, before, "{address:04X}H");
    }
}

#[tokio::test]
async fn a_new_input_range_resets_its_channel_alone() {
    let mut bench = Bench::socket("srj", still()).await;
    bench.write(0x08C0, 1).await;
    bench.write(0x1480, 1).await;
    assert_eq!(bench.read(0x1540, 2).await, [8000, 13000]);
    assert_eq!(bench.read(0x0B00, 2).await, [0, 6010]);
    assert_eq!(bench.read(0x08C0, 2).await, [1, 0]);
}

#[tokio::test]
async fn a_write_reads_back_only_after_the_lag() {
    let mut bench = Bench::socket("srj", Spec { lag: minutes(2), zones: Some(1), ..still() }).await;
    bench.write(0x0B00, 1205).await;
    bench.sim.advance(minutes(1));
    assert_eq!(bench.word(0x0B00).await, 6000);
    bench.sim.advance(minutes(1));
    assert_eq!((bench.word(0x0B00).await, bench.word(0x00C0).await), (1205, 1205));
}

#[tokio::test]
async fn a_dead_module_is_flagged_and_its_registers_freeze() {
    let mut bench = Bench::socket("srj", Spec { zones: Some(32), ..still() }).await;
    assert_eq!(bench.read(0xFA48, 3).await, [1, 1, 0]);
    bench.zone("20").inject(Trouble::Dead);
    bench.zone("17").set("pv", "700").unwrap();
    bench.zone("16").set("pv", "700").unwrap();
    bench.write(0x0B10, 100).await;
    assert_eq!(bench.read(0xFA48, 3).await, [1, 3, 0]);
    assert_eq!(bench.read(0x000F, 2).await, [7000, 6160]);
    bench.zone("20").mend();
    assert_eq!((bench.word(0xFA49).await, bench.word(0x0010).await, bench.word(0x0B10).await), (1, 7000, 6160));
}

#[tokio::test]
async fn the_stride_moves_the_map_and_a_written_one_waits_for_power_on() {
    let mut bench = Bench::socket("srj", Spec { stride: Some(32), ..still() }).await;
    assert_eq!((bench.word(0xFA0D).await, bench.word(0xFA0A).await, bench.word(0x0581).await), (32, 2, 6010));
    bench.write(0xFA0D, 128).await;
    assert_eq!(bench.word(0x0581).await, 6010);
    bench.sim.power_cycle();
    assert_eq!((bench.word(0x0581).await, bench.word(0x1601).await), (0, 6010));
}

#[tokio::test]
async fn an_eight_channel_module_takes_sixteen_places() {
    let mut bench = Bench::socket("srj", Spec { modules: vec![8, 0, 16], ..still() }).await;
    assert_eq!(bench.read(0x4CC0, 64).await, [vec![3; 8], vec![0; 24], vec![3; 16], vec![0; 16]].concat());
    assert_eq!(bench.read(0xFA48, 4).await, [1, 0, 1, 0]);
    assert_eq!((bench.word(0x1548).await, bench.word(0x1550).await), (13000, 0));
}

#[tokio::test]
async fn module_words_lie_where_the_rom_versions_say() {
    let cases = [
        ("srj", ModuleWords::Packed, vec![0, 1], 1, "17"),
        ("srj", ModuleWords::Spaced, vec![0, 16], 16, "17"),
        ("srj", ModuleWords::Repeated, (0..32).collect(), 20, "17"),
        ("srj", ModuleWords::Inconclusive, vec![], 1, "17"),
        ("srz", ModuleWords::Packed, (0..8).collect(), 1, "5"),
        ("srz", ModuleWords::Spaced, (0..32).step_by(4).collect(), 4, "5"),
    ];
    for (device, module_words, in_use, offset, second_module) in cases {
        let mut bench = Bench::socket(device, Spec { zones: Some(32), module_words, ..still() }).await;
        let versions = bench.read(0x0740, 64).await;
        assert_eq!((0..64).filter(|&offset| versions[offset] != 0).collect::<Vec<_>>(), in_use, "{module_words:?}");
        bench.write(0x08C0 + offset, 1).await;
        let states = ["1", second_module].map(|zone| bench.zone(zone).text("run").unwrap());
        assert_eq!(states, ["run", "stop"], "{device} {module_words:?}");
    }
}

#[tokio::test]
async fn troubles_spoil_writes_or_the_whole_gateway() {
    let mut bench = Bench::socket("srj", Spec { zones: Some(3), ..still() }).await;
    bench.zone("1").inject(Trouble::IgnoreWrites);
    bench.zone("2").inject(Trouble::ClampWrites);
    for address in 0x0B00..0x0B03 {
        bench.write(address, 7010).await;
    }
    assert_eq!(bench.read(0x0B00, 3).await, [6000, 6510, 7010]);
    bench.zone("1").inject(Trouble::Failure);
    assert_eq!(bench.try_read(0xFA08, 1).await, Err(Refusal::Failure));
}

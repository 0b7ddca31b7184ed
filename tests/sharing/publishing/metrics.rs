//! The Prometheus endpoint.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use nix::sys::signal::Signal;
use zonetop::domain::{LinkSnapshot, LinkState, Quality, Reading, ZoneSnapshot};

use super::scripted::{Scripted, link, zone};
use super::{eventually, free_port, logged};
use crate::gateway::{DEADLINE, Gateway, assert_has, signal};

const SCRAPE: &str = "GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n";

fn send(port: u16, request: &str) -> TcpStream {
    let mut stream = eventually(|| TcpStream::connect(("127.0.0.1", port)).ok());
    stream.set_read_timeout(Some(DEADLINE)).unwrap();
    stream.write_all(request.as_bytes()).unwrap();
    stream
}

fn ask(port: u16, request: &str) -> String {
    std::io::read_to_string(send(port, request)).unwrap()
}

fn serving(links: Vec<LinkSnapshot>) -> (Scripted, u16) {
    let port = free_port();
    (Scripted::new(&format!("[prometheus]\nlisten = {port}"), links), port)
}

/// The page of a plant with one of everything.
fn varied_page() -> String {
    let extra =
        |key: &str, unit: &str| Reading { key: key.into(), name: key.into(), value: 12.into(), unit: unit.into() };
    let extras = vec![extra("ct1", "A"), extra("valve", "%")];
    let zones = [
        ZoneSnapshot { name: "炉 \"top\"\\\n} 1".into(), extras: extras.clone(), ..zone("a/1") },
        ZoneSnapshot { unit: "°F".into(), ..zone("a/2") },
        ZoneSnapshot { unit: "kPa".into(), ..zone("a/3") },
        ZoneSnapshot { unit: String::new(), ..zone("a/4") },
        ZoneSnapshot { pv: None, ..zone("a/5") },
        ZoneSnapshot { quality: Quality::Stale, extras, ..zone("a/6") },
    ];
    let (_plant, port) = serving(vec![link("a", zones), LinkSnapshot { state: LinkState::Starting, ..link("b", []) }]);
    ask(port, SCRAPE)
}

#[test]
fn values_are_in_base_units_and_only_good_ones_have_samples() {
    let page = varied_page();
    for sample in [
        r#"zonetop_zone_info{link="a",zone="a/1",name="炉 \"top\"\\\n} 1"} 1"#,
        r#"zonetop_zone_pv_celsius{link="a",zone="a/1"} 600.5"#,
        r#"zonetop_zone_mv_ratio{link="a",zone="a/1"} 0.475"#,
        r#"zonetop_zone_current_amperes{link="a",zone="a/1",key="ct1"} 12"#,
        r#"zonetop_zone_pv_celsius{link="a",zone="a/2"} 315.833"#,
        r#"zonetop_zone_sv_celsius{link="a",zone="a/2"} 100.00"#,
        r#"zonetop_zone_pv_value{link="a",zone="a/3",unit="kPa"} 600.5"#,
        r#"zonetop_zone_pv_value{link="a",zone="a/4"} 600.5"#,
        r#"zonetop_zone_up{link="a",zone="a/6"} 0"#,
        r#"zonetop_link_up{link="b"} 0"#,
        r#"zonetop_link_errors_total{link="a",kind="timeout"} 4"#,
        r#"zonetop_link_busy_seconds_total{link="a"} 1.5"#,
        r#"zonetop_alarm_active{link="a",zone="a/1",place="Soak",alarm="burnout",label="Burnout",priority="high"} 1"#,
        "# TYPE zonetop_link_requests_total counter",
    ] {
        assert!(page.lines().any(|line| line == sample), "{sample} in {page}");
    }
    let count = |metric: &str, label: &str| {
        page.lines().filter(|line| line.starts_with(metric) && line.contains(label)).count()
    };
    assert_eq!(["a/2", "a/3", "a/4", "a/5"].map(|zone| count("zonetop_zone_pv", zone)), [1, 1, 1, 0]);
    assert_eq!([count("zonetop_", "a/6"), count("zonetop_link_scan_duration", "\"b\"")], [2, 0]);
}

#[test]
fn the_manual_the_rules_and_the_dashboard_name_what_is_served() {
    let names = |text: &str| -> BTreeSet<String> {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        words.filter(|word| word.starts_with("zonetop_")).map(String::from).collect()
    };
    let served = names(&varied_page());
    assert_eq!(names(include_str!("../../../docs/publishing.md")), served);
    for asset in
        [include_str!("../../../assets/prometheus/alerts.yml"), include_str!("../../../assets/grafana/zonetop.json")]
    {
        assert!(!names(asset).is_empty() && names(asset).is_subset(&served), "{:?}", &names(asset) - &served);
    }
}

#[test]
fn only_a_short_get_is_answered() {
    let (_plant, port) = serving(vec![link("a", [zone("a/1")])]);
    for (request, status) in [
        ("GET /metrics?a=b HTTP/1.0\n\n", "200"),
        ("GET / HTTP/1.1\r\n\r\n", "404"),
        ("POST /metrics HTTP/1.1\r\nContent-Length: 6\r\n\r\nsv=900", "405"),
        ("hello\r\n\r\n", "400"),
        (&format!("GET /metrics HTTP/1.1\r\nCookie: {}\r\n\r\n", "a".repeat(9000)), "400"),
    ] {
        let answer = ask(port, request);
        let (head, body) = answer.split_once("\r\n\r\n").unwrap();
        assert_has(head, &[&format!("HTTP/1.1 {status} "), &format!("Content-Length: {}\r", body.len())]);
    }
}

#[test]
fn a_large_plant_is_scraped_past_clients_that_neither_ask_nor_read() {
    let gateway = |n| link(&format!("g{n}"), (1..=64).map(move |channel| zone(&format!("g{n}/{channel}"))));
    let (_plant, port) = serving((0..100).map(gateway).collect());
    let mut idle: Vec<TcpStream> = ["", "GET /met", SCRAPE].repeat(10).iter().map(|part| send(port, part)).collect();
    let page = ask(port, SCRAPE);
    assert_eq!(page.lines().filter(|line| line.starts_with("zonetop_zone_pv_celsius")).count(), 6400);
    idle[0].set_nonblocking(true).unwrap();
    assert_eq!(idle[0].read(&mut [0]).unwrap(), 0, "the oldest was put out");
}

#[test]
fn a_port_in_use_is_an_alarm_until_it_is_free() {
    let (gateway, other) = (Gateway::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = other.local_addr().unwrap().port();
    gateway.layout("line.toml", &format!("[prometheus]\nlisten = {port}"));
    let mut service = gateway.serve(&["line.toml"]);
    assert_has(&logged(&mut service, "Metrics not served"), &["zonetop: medium", "is in use", "another port"]);
    gateway.show_on([&mut gateway.watch()]);
    drop(other);
    logged(&mut service, "Metrics not served: returned");
    assert_has(&ask(port, SCRAPE), &["zonetop_zone_sv_celsius{link=\"furnace\",zone=\"furnace/16\"} 600.0\n"]);
}

#[test]
fn a_command_serves_nothing_and_an_alarm_ends_with_its_table() {
    let (gateway, other) = (Gateway::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    gateway.layout("line.toml", &format!("[prometheus]\nlisten = {}", other.local_addr().unwrap().port()));
    let mut watcher = gateway.watch();
    gateway.show_on([&mut watcher]);
    assert_eq!(gateway.home.run(&["alarms", "line.toml"]).expect(0).stdout, "no alarms\n");
    let mut service = gateway.serve(&["line.toml"]);
    logged(&mut service, "Metrics not served");
    drop(watcher);
    signal(&service, Signal::SIGTERM);
    service.child.wait().unwrap();
    gateway.layout("line.toml", "");
    logged(&mut gateway.serve(&["line.toml"]), "Metrics not served: returned");
}

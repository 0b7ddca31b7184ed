//! What reaches a broker, and what a bad one costs.

use std::sync::Arc;

use nix::sys::signal::Signal;
use serde_json::{Value, json};
use zonetop::domain::{Quality, Time, ZoneSnapshot};

use super::broker::{Broker, Mood};
use super::scripted::{Scripted, burnout, link, zone};
use super::{eventually, logged};
use crate::gateway::{Gateway, PV, assert_has, signal};

#[test]
fn state_is_retained_sent_again_to_a_new_broker_and_withdrawn_at_a_stop() {
    for (version, expiry) in [("5", Some(30)), ("3.1.1", None)] {
        let (gateway, broker) = (Gateway::new(), Broker::new(Mood::Working));
        broker.record().retained.insert("t/zone/furnace/17".into(), "left by an earlier run".into());
        gateway.layout("line.toml", &broker.table(&format!("version = '{version}'")));
        let mut service = gateway.serve(&["line.toml"]);
        for _ in 0..2 {
            broker.await_status("online");
            let zone = broker.await_state("t/zone/furnace/16", |zone| zone["quality"] == "good");
            assert_eq!(json!([zone["pv"], zone["unit"], zone["time"].is_string()]), json!([600.5, "°C", true]));
            assert_eq!(broker.record().retained.len(), 16 + 3);
            broker.restart(Mood::Working);
        }
        broker.await_status("online");
        signal(&service, Signal::SIGTERM);
        assert!(service.child.wait().unwrap().success());
        eventually(|| (broker.record().disconnects == 1).then_some(()));
        broker.await_status("offline");
        broker.await_state("t/zone/furnace/16", |zone| zone["quality"] == "offline" && zone["pv"].is_null());
        broker.await_state("t/link/furnace", |link| link["state"] == "down");

        let record = broker.record();
        // No will is sent if the broker loses power too, so only what claims no life may last.
        for (topic, payload, lasts) in record.messages.iter().filter(|sent| !sent.0.contains("event")) {
            assert_eq!(*lasts, expiry.filter(|_| payload != "offline"), "{topic} {payload}");
            if let Ok(state) = serde_json::from_str::<Value>(payload) {
                let [time, expires] =
                    ["time", "expires"].map(|key| state[key].as_str().unwrap().parse::<Time>().unwrap());
                assert_eq!((expires - time).num_seconds(), 30);
            }
        }
        assert!(record.greetings.iter().all(|greeting| *greeting == record.greetings[0]));
        assert_has(&record.greetings[0], &["zonetop856a5aa8", "t/status", "offline"]);
        assert_eq!((record.others, gateway.record().writes.len()), (0, 0));
    }
}

#[test]
fn each_step_of_an_alarm_is_an_event() {
    let (gateway, broker) = (Gateway::new(), Broker::new(Mood::Working));
    gateway.layout("line.toml", &broker.table("[alarms]\nhigh = 700"));
    let _service = gateway.serve(&["line.toml"]);
    let events = |count| eventually(|| Some(broker.all("t/event/alarm")).filter(|events| events.len() == count));
    gateway.record().words.insert(PV, 7100);
    events(1);
    broker.await_state("t/zone/furnace/1", |zone| zone["alarm_summary"]["priority"] == "high");
    broker.await_state("t/alarms", |counts| counts["unacknowledged"] == 1);
    gateway.home.run(&["alarms", "line.toml", "--acknowledge-all"]).expect(0);
    events(2);
    gateway.record().words.insert(PV, 6000);
    let told = events(3).into_iter().map(|event| json!([event["sequence"], event["name"], event["state"]]));
    let expected = json!([[1, "high", "unacknowledged"], [2, "high", "acknowledged"], [3, "high", "normal"]]);
    assert_eq!(told.collect::<Value>(), expected);
    assert!(!broker.record().retained.contains_key("t/event/alarm"));
}

#[test]
fn values_wait_for_the_interval_but_a_loss_of_quality_does_not() {
    let broker = Broker::new(Mood::Working);
    let plant = Scripted::new(&broker.table("interval = '1h'"), vec![link("炉 #+", [zone("a/1"), zone("a/2")])]);
    broker.await_status("online");
    let zones =
        [ZoneSnapshot { pv: Some(1.into()), ..zone("a/1") }, ZoneSnapshot { quality: Quality::Stale, ..zone("a/2") }];
    plant.snapshots.send_modify(|plant| Arc::make_mut(plant).links[0] = link("炉 #+", zones).into());
    let stale = broker.await_state("t/zone/炉---/2", |zone| zone["quality"] == "stale");
    assert!(["pv", "sv", "mv", "run", "mode"].iter().all(|key| stale[key].is_null()), "{stale}");
    assert_eq!(broker.all("t/zone/炉---/1").len(), 1);
}

#[test]
fn unchanged_state_is_renewed_before_it_expires() {
    let broker = Broker::new(Mood::Working);
    let _plant = Scripted::new(&broker.table("expiry = '3s'"), vec![link("a", [zone("a/1")])]);
    eventually(|| ["t/zone/a/1", "t/link/a", "t/alarms"].iter().all(|topic| broker.all(topic).len() > 1).then_some(()));
}

#[test]
fn the_newest_ten_thousand_events_outlast_a_stalled_broker() {
    let broker = Broker::new(Mood::Stalled);
    let links = ["a", "b", "c", "d"].map(|name| link(name, []));
    let plant = Scripted::new(&broker.table("interval = '100ms'"), links.into());
    for id in 1..=10_500 {
        // The second time is no news.
        (0..2).for_each(|_| plant.observer.as_ref().unwrap().alarm_changed(&burnout(id), Time::UNIX_EPOCH));
    }
    eventually(|| broker.record().greetings.pop());
    broker.restart(Mood::Working);
    let is_last = |sent: &(String, String, _)| sent.1.contains("\"sequence\":10500");
    eventually(|| broker.record().messages.iter().rev().take(500).any(is_last).then_some(()));
    let events = broker.all("t/event/alarm");
    assert!(events.iter().map(|event| event["id"].as_u64().unwrap()).eq(501..=10_500));
}

#[test]
fn a_bad_broker_is_an_alarm_that_stops_no_scan_and_tells_no_secret() {
    let (gateway, broker) = (Gateway::new(), Broker::new(Mood::RefusingLogins));
    gateway.layout("line.toml", &broker.table("username = 'line1'\npassword_file = 'secret'"));
    let mut service = gateway.serve(&["line.toml"]);
    assert_has(&logged(&mut service, "MQTT not published"), &["password_file", "no such file"]);
    gateway.home.file("secret", "\u{FEFF}open sesame\r\n");
    let run = |arguments: &[&str]| gateway.home.run(arguments).stdout;
    let alarms =
        eventually(|| Some(run(&["alarms", "line.toml", "--json"])).filter(|list| list.contains("refused the login")));
    assert!(broker.record().greetings[0].ends_with("line1\0\x0Bopen sesame"));
    for output in [alarms, run(&["check", "line.toml"])] {
        assert!(output.contains("mqtt://127.0.0.1") && !output.contains("sesame"), "{output}");
    }
    broker.restart(Mood::Working);
    logged(&mut service, "MQTT not published: returned");
    broker.record().mood = Mood::Stalled;
    gateway.show_on([&mut gateway.watch()]);
    signal(&service, Signal::SIGTERM);
    assert!(service.child.wait().unwrap().success());
}

#[test]
fn a_broker_that_forbids_some_of_our_topics_is_an_alarm_until_it_allows_them() {
    for version in ["5", "3.1.1"] {
        let (gateway, broker) = (Gateway::new(), Broker::new(Mood::Working));
        broker.record().forbidden = Some("t/zone/");
        gateway.layout("line.toml", &broker.table(&format!("version = '{version}'\nexpiry = '3s'")));
        let mut service = gateway.serve(&["line.toml"]);
        let alarm = logged(&mut service, "MQTT not published");
        assert_has(&alarm, &["t/zone/furnace/1 ", "let this user write under the topic"]);
        broker.await_status("online");
        broker.record().forbidden = None;
        logged(&mut service, "MQTT not published: returned");
        assert_eq!(broker.record().greetings.len(), 1);
    }
}

#[test]
fn a_broker_that_hangs_up_on_a_subscription_is_still_published_to() {
    for (keys, connections) in [("", 2), ("read_back = false", 1)] {
        let broker = Broker::new(Mood::Working);
        broker.record().forbids_subscribing = true;
        let _plant =
            Scripted::new(&broker.table(&format!("version = '3.1.1'\n{keys}")), vec![link("a", [zone("a/1")])]);
        broker.await_status("online");
        assert_eq!(broker.record().greetings.len(), connections);
    }
}

use serde_json::json;

use crate::assert_has;
use crate::rig::{Rig, fields};

const NAMED: &str = "[[zone]]\nid = 1\nname = '予熱'\ngroup = 'Preheat'\n[[zone]]\nid = 2\nname = 'Soak'";

#[test]
fn json_has_the_fixed_fields_in_engineering_units() {
    let mut rig = Rig::new("srj", "--zones 8").through_layout("device = 'srj'", NAMED);
    rig.cause("set 1 sv 250.5");
    let scan = rig.run("read --json").expect(0).json();
    chrono::DateTime::parse_from_rfc3339(scan["time"].as_str().unwrap()).unwrap();
    let zone = fields(&scan["zones"][0], "id name group quality unit sv run mode autotune");
    assert_eq!(zone, json!(["a/1", "予熱", "Preheat", "good", "°C", 250.5, true, "auto", false]));
    assert_eq!(scan["zones"][0]["mv"].to_string(), rig.sim.tell("get 1 mv"));
    assert_eq!(fields(&scan["zones"][7], "id name alarms"), json!(["a/8", "a/8", []]));
    assert_eq!(scan["zones"][0].get("settings"), None);
    assert_eq!(fields(&scan["links"][0], "name state error"), json!(["a", "up", null]));
}

#[test]
fn a_burnout_and_a_dead_controller_show_no_number() {
    let mut rig = Rig::new("fb", "--zones 3 --fault burnout:1 --fault dead:2");
    let scan = rig.run("read --json --settings").expect(0).json();
    assert_eq!(fields(&scan["zones"][0], "quality pv"), json!(["good", null]));
    assert!(scan["zones"][0]["alarms"].as_array().unwrap().contains(&json!("burnout")));
    assert_eq!(scan["zones"][0]["settings"]["pv"], json!(null));
    assert_eq!(
        fields(&scan["zones"][1], "quality pv sv mv run settings"),
        json!(["offline", null, null, null, null, {}])
    );
    let table = rig.run("read").expect(0).stdout;
    for part in ["fb/1 --", "! Sensor burnout", "fb/2 -- -- -- offline", "controller 2 does not answer"] {
        assert_has(&table, part);
    }
    rig.run("read --zone 2").expect(1);
    rig.cause("dead 1");
    rig.cause("dead 3");
    rig.run("read").expect(1);
}

#[test]
fn a_lost_link_gives_status_1_and_its_reason() {
    let mut rig = Rig::new("srj", "");
    rig.stop();
    assert_has(&rig.run("read").expect(1).stderr, &rig.address);
    let link = rig.run("read --json --settings").expect(1).json()["links"][0].take();
    assert_eq!(link["state"], "down");
    assert_has(link["error"].as_str().unwrap(), "refused");
}

#[test]
fn a_busy_gateway_reads_as_starting() {
    assert_has(&Rig::new("srj", "--busy 1h").run("read").expect(1).stderr, "gateway starting");
}

#[test]
fn unknown_scaling_names_the_key_that_supplies_it() {
    let rig = Rig::new("hg-a", "--zones 4");
    assert_has(&rig.run("read").stdout, "hg-a/1.1-4: the layout must set given.decimals");
    assert_eq!(fields(&rig.run("read --json").json()["zones"][0], "pv sv"), json!([null, null]));
}

#[test]
fn zones_are_chosen_by_name_or_number_and_a_wrong_one_is_refused() {
    let rig = Rig::new("srj", "--zones 8").through_layout("device = 'srj'", NAMED);
    let scan = rig.run("read --json --zone soak --zone 5 --zone a/1").expect(0).json();
    assert_eq!(
        scan["zones"].as_array().unwrap().iter().map(|zone| &zone["id"]).collect::<Vec<_>>(),
        ["a/1", "a/2", "a/5"]
    );
    assert_has(&rig.run("read --zone saok").expect(2).stderr, "did you mean \"Soak\"?");
    assert_has(&rig.run("read --zone 9").expect(2).stderr, "a/9 is unused or not fitted");
}

#[test]
fn settings_are_numbers_and_words_by_key() {
    let mut rig = Rig::new("srj", "--zones 8");
    rig.cause("set 2 pv_bias -1.5");
    rig.cause("set 2 response slow");
    let settings = rig.zone("--zone 2 --settings")["settings"].take();
    assert_eq!(fields(&settings, "pv_bias response run"), json!([-1.5, "slow", "run"]));
    assert_eq!(settings.as_object().unwrap().len(), 51);
    assert_has(&rig.run("read --zone 2 --settings").stdout, "pv_bias PV bias -1.5 °C");
}

#[test]
fn shared_items_come_once_for_a_gateway_or_a_unit() {
    let gateway = Rig::new("fb", "--zones 2");
    for flags in ["--shared", "--zone gateway"] {
        let shared = gateway.run(&format!("read --json {flags}")).expect(0).json()["shared"].take();
        assert_eq!((shared.as_array().unwrap().len(), &shared[0]["id"]), (1, &json!("fb/gateway")));
        assert_eq!(fields(&shared[0]["settings"], "gateway_stride connected_controllers"), json!([32, 2]));
    }
    let units = Rig::new("hg-a", "--units 1-2 --zones 2").with("--units 1-2 --given decimals=1");
    let shared = units.run("read --json --shared").expect(0).json()["shared"].take();
    let entries =
        shared.as_array().unwrap().iter().map(|entry| json!([entry["id"], entry["settings"]["control_area"]]));
    assert_eq!(entries.collect::<Vec<_>>(), [json!(["hg-a/1.1", 1]), json!(["hg-a/2.1", 1])]);
}

#[test]
fn a_memory_area_is_read_and_written_without_disturbing_the_one_in_control() {
    let mut rig = Rig::new("fb", "--zones 2");
    let in_control = rig.sim.tell("get 2 sv");
    rig.cause("area 2 5 sv 55");
    assert_eq!(rig.zone("--zone 2 --area 5")["settings"]["sv"].as_f64(), Some(55.0));
    rig.run("set 2 sv 66 --area 5 --yes").expect(0);
    assert_eq!(rig.sim.tell("area 2 5 sv").parse(), Ok(66.0));
    assert_eq!(rig.sim.tell("get 2 sv"), in_control);
    assert_has(&rig.run("read --area 9").expect(2).stderr, "1 to 8");
    assert_has(&Rig::new("srj", "").run("read --area 1").expect(2).stderr, "no memory areas");
}

#[test]
fn of_an_sr_mini_hg_the_area_in_control_is_shown_and_passes_for_no_other() {
    let mut rig = Rig::new("hg-j", "--zones 2").with("--given filter_decimals=1");
    rig.cause("area 1.2 2 sv 55");
    rig.cause("set 1.1 control_area 2");
    assert_eq!(rig.zone("--zone 1.2 --area 2")["settings"]["sv"].as_f64(), Some(55.0));
    assert_has(&rig.run("read --area 3").expect(1).stderr, "which is area 2; to reach area 3, first set control_area");
    assert_has(&rig.run("matrix --area 2").expect(0).stdout, "55.0");
    let other = rig.run("matrix --area 3").expect(1);
    assert_has(&other.stderr, "only the one in control can be read, which is 2");
    assert_eq!(other.stdout, "");
}

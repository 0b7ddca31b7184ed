//! The SRZ's inferred map, and the locks that stand in for RKC's list.

use zonetop::domain::Access;
use zonetop::profile::{Profile, Scope};

use crate::zone::Zone;

#[test]
fn the_map_is_what_the_srj_and_the_fb_share() {
    let [srz, srj, fb] = ["srz", "srj", "fb"].map(|name| Profile::builtin(name).unwrap());
    let places = |profile: &Profile, stride: u16| -> std::collections::BTreeSet<(u16, String)> {
        let own = profile.items().filter(|item| item.scope != Scope::Gateway);
        own.map(|item| (item.address / stride, item.key.replace("input_range", "input_type"))).collect()
    };
    assert_eq!(places(&srz, 64), &places(&srj, 64) & &places(&fb, 32));
    assert_eq!(places(&srz, 64).len(), 42);
    assert_eq!(["pv", "sv"].map(|key| srz.item(key).unwrap().address), [0x0000, 0x0B00]);
    assert!(srz.caveat.as_ref().unwrap().contains("inferred"));
}

#[test]
fn nothing_is_written_until_the_map_is_checked() {
    let zone = Zone::blank("srz").given("run_code", "1");
    for item in zone.profile.items().filter(|item| item.access == Access::Rw) {
        zone.refuses(&item.key, "0", "given.map_checked");
    }
}

#[test]
fn run_and_stop_need_their_polarity_stated() {
    let zone = Zone::blank("srz").given("map_checked", "yes");
    zone.refuses("run", "stop", "given.run_code");
    assert_eq!(zone.show("run"), "the layout must set given.run_code");
    assert_eq!(zone.write("sv", "0"), Ok((0x0B00, 0)));
    assert_eq!(zone.clone().given("run_code", "0").write("run", "stop"), Ok((0x08C0, 1)));
    assert_eq!(zone.given("run_code", "1").write("run", "stop"), Ok((0x08C0, 0)));
}

#[test]
fn the_pv_has_a_unit_only_if_the_layout_gives_one() {
    let zone = Zone::factory("srz").with(&[(0x0000, 6005)]);
    assert_eq!(zone.show("pv"), "600.5");
    assert_eq!(zone.given("temperature_unit", "celsius").show("pv"), "600.5 °C");
}

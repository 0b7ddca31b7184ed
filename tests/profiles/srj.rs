//! The SRJ against IMR01Y51-E1, section 8.2.

use zonetop::domain::Access;
use zonetop::profile::Scope;

use crate::zone::Zone;

#[test]
fn ranges_and_factory_values_are_the_manuals() {
    Zone::factory("srj").has(&[
        (0x0000, "pv", "0.0 to 1300.0 °C", "0.0 °C"),
        (0x0A80, "lba_time", "1 to 7200 s", "480 s"),
        (0x0B00, "sv", "0.0 to 1300.0 °C", "0.0 °C"),
        (0x0B40, "p", "0.0 to 1300.0 °C", "10.0 °C"),
        (0x0B80, "i", "1 to 3600 s", "240 s"),
        (0x0BC0, "d", "0 to 3600 s", "60 s"),
        (0x0C00, "response", "", "fast"),
        (0x1040, "pv_filter", "0 to 100 s", "0 s"),
        (0x11C0, "cycle_time", "1 to 100 s", "2 s"),
        (0x1C40, "event1_type", "", "deviation high"),
        (0x1DC0, "event2_type", "", "deviation low"),
        (0x1E00, "event2_hold", "", "Hold"),
        (0x1E80, "event2_gap", "0.0 to 1300.0 °C", "2.0 °C"),
        (0x2440, "start_mode", "", "hot start 2"),
        (0x4CC0, "operation_mode", "", "control"),
        (0x4F80, "event_timer", "0 to 255 s", "0 s"),
        (0x5040, "communication_speed", "", "38400 bps"),
    ]);
}

#[test]
fn the_minus_signs_that_the_text_lost_are_back() {
    Zone::factory("srj").with(&[(0x0340, -50)]).has(&[
        (0x0340, "mv", "-5.0 to 105.0 %", "-5.0 %"),
        (0x1240, "manual_output", "-5.0 to 105.0 %", "0.0 %"),
        (0x1000, "pv_bias", "-1300.0 to 1300.0 °C", "0.0 °C"),
        (0x2B40, "at_bias", "-1300.0 to 1300.0 °C", "0.0 °C"),
    ]);
}

#[test]
fn sv_120_is_04b0h_and_run_is_0() {
    let zone = Zone::factory("srj");
    assert_eq!(zone.write("sv", "120"), Ok((0x0B00, 0x04B0)));
    assert_eq!(zone.write("run", "run"), Ok((0x08C0, 0)));
    assert!(zone.runs() && !zone.with(&[(0x08C0, 1)]).runs());
}

#[test]
fn an_events_range_follows_its_type() {
    let zone = Zone::factory("srj").with(&[(0x1580, 1000)]);
    for (code, range) in [(1, "100.0 to 1300.0 °C"), (4, "-1200.0 to 1200.0 °C"), (6, "0.0 to 1200.0 °C")] {
        assert_eq!(zone.with(&[(0x1DC0, code)]).range("event2"), range);
    }
}

#[test]
fn items_26_to_51_are_locked_during_run() {
    let running = Zone::factory("srj").with(&[(0x0840, 1)]);
    let stopped = running.with(&[(0x08C0, 1)]);
    for item in running.profile.items().filter(|item| item.access == Access::Rw) {
        let engineering = (0x1480..=0x5040).contains(&item.address);
        assert_eq!(running.view().lock(item.id).unwrap().is_some(), engineering, "{}", item.key);
        assert_eq!(stopped.view().lock(item.id), Ok(None), "{}", item.key);
    }
}

#[test]
fn manual_output_is_locked_while_running_in_auto() {
    Zone::factory("srj").refuses("manual_output", "50", "switch it to manual");
}

#[test]
fn six_items_are_per_module() {
    let zone = Zone::blank("srj");
    let mut found: Vec<u16> = zone.profile.items().filter(|i| i.scope == Scope::Module).map(|i| i.address).collect();
    found.sort_unstable();
    assert_eq!(found, [0x03C0, 0x0740, 0x08C0, 0x4FC0, 0x5000, 0x5040]);
}

#[test]
fn operation_mode_0_hides_a_channel() {
    assert!(!Zone::blank("srj").is_used() && Zone::blank("srj").with(&[(0x4CC0, 1)]).is_used());
}

#[test]
fn each_state_raises_its_alarm() {
    for (address, name) in
        [(0x0140, "burnout"), (0x01C0, "event1"), (0x0200, "event2"), (0x0300, "loop-break"), (0x03C0, "device-error")]
    {
        assert_eq!(Zone::blank("srj").with(&[(address, 1)]).alarms(), [name]);
    }
}

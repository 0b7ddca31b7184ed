//! The FB against IMR01Y10-J5, sections 7.5 and 8.

use zonetop::domain::Access;

use crate::zone::Zone;

#[test]
fn ranges_and_factory_values_are_the_manuals() {
    Zone::factory("fb").has(&[
        (0x0020, "ct1", "0.0 to 100.0 A", "0.0 A"),
        (0x01A0, "mv", "-5.0 to 105.0 %", "0.0 %"),
        (0x0480, "control_area", "1 to 8", "1"),
        (0x0520, "event4", "-1300 to 1300 °C", "50 °C"),
        (0x0540, "lba_time", "0 to 7200 s", "480 s"),
        (0x05A0, "p", "0 to 1300 °C", "30 °C"),
        (0x05C0, "i", "0 to 3600 s", "240 s"),
        (0x0620, "p_cool", "1 to 1300 °C", "30 °C"),
        (0x07E0, "hba2_melt_point", "0.0 to 100.0 %", "30.0 %"),
        (0x0840, "pv_ratio", "0.500 to 1.500", "1.000"),
        (0x0AE0, "input_error_high", "-65 to 1365 °C", "1365 °C"),
        (0x10E0, "event4_timer", "0.0 to 600.0 s", "0.0 s"),
        (0x11C0, "ct2_assignment", "", "none"),
        (0x1240, "start_point", "0 to 1300 °C", "39 °C"),
        (0x1360, "derivative_gain", "0.1 to 10.0", "6.0"),
        (0x1580, "pff_gain", "0.01 to 5.00", "1.00"),
        (0x1600, "at_output_off", "-105.0 to 105.0 %", "-105.0 %"),
        (0x1920, "integrated_output_limit", "0.0 to 200.0 %", "150.0 %"),
        (0x1AA0, "rate_unit_time", "1 to 3600 s", "60 s"),
    ]);
}

#[test]
fn the_misprints_are_put_right() {
    let zone = Zone::factory("fb").with(&[(0x0A80, 2), (0x0920, 505), (0x0700, 90)]);
    zone.has(&[
        (2144, "pv_cutoff", "0.00 to 25.00 %", "0.00 %"),
        (0x0920, "manual_output", "-5.0 to 105.0 %", "50.5 %"),
        (0x0700, "soak_time", "0 to 11999 s", "90 s"),
    ]);
    zone.with(&[(0x1AC0, 0)]).has(&[(0x0700, "soak_time", "0 to 5999 min", "90 min")]);
}

#[test]
fn the_manuals_examples_reach_their_registers() {
    let zone = Zone::factory("fb").with(&[(0x0A80, 1), (0x1B00, -2000), (0x1300, 1), (0x0B40, 1)]);
    assert_eq!(zone.write("sv", "-20"), Ok((0x0580, 0xFF38_u16.cast_signed())));
    assert_eq!(zone.write("i", "240"), Ok((0x05C0, 0x0960)));
    assert_eq!(zone.write("pv_ratio", "0.555"), Ok((0x0840, 0x022B)));
    assert_eq!(zone.write("pv_cutoff", "0.55"), Ok((0x0860, 0x0037)));
    assert_eq!(zone.range("d"), "0.0 to 1999.9 s");
}

#[test]
fn p_is_in_per_cent_on_a_current_input() {
    let zone = Zone::factory("fb").with(&[(0x0A40, 15), (0x0A80, 3), (0x05A0, 300), (0x0000, 1234)]);
    zone.has(&[(0x05A0, "p", "0.0 to 1000.0 %", "30.0 %"), (0x0000, "pv", "0.000 to 1.300", "1.234")]);
}

#[test]
fn sv_stays_within_the_setting_limiters() {
    Zone::factory("fb").with(&[(0x1AE0, 600)]).refuses("sv", "601", "the setting limiter range (0 to 600 °C)");
}

#[test]
fn interlock_release_writes_0_and_never_1() {
    let zone = Zone::factory("fb");
    assert_eq!(zone.write("interlock_release", "release"), Ok((0x04A0, 0)));
    zone.refuses("interlock_release", "1", "cannot be written");
}

#[test]
fn the_mode_word_says_whether_it_runs_unless_it_shows_neither() {
    for (word, setting, runs) in [(2, 0, true), (1, 0, false), (1, 1, false), (0, 0, true), (0, 1, false)] {
        assert_eq!(Zone::blank("fb").with(&[(0x0240, word), (0x0460, setting)]).runs(), runs);
    }
}

#[test]
fn items_76_to_219_but_204_and_210_are_engineering_items() {
    let zone = Zone::factory("fb");
    for item in zone.profile.items().filter(|item| item.access == Access::Rw && item.address < 0xFA00) {
        let number = item.address / 32 + 1;
        assert_eq!(item.marks.engineering, (76..=219).contains(&number) && ![204, 210].contains(&number), "{number}");
    }
    zone.refuses("sv_limit_high", "500", "stop it first");
    assert_eq!(zone.with(&[(0x0240, 1)]).write("sv_limit_high", "500"), Ok((0x1AE0, 500)));
}

#[test]
fn an_item_is_locked_until_its_function_is_chosen() {
    let zone = Zone::factory("fb");
    for (key, opens) in [
        ("event1", (0x0E20, 1)),
        ("lba_time", (0x1060, 9)),
        ("p_cool", (0x12E0, 3)),
        ("manual_reset", (0x05C0, 0)),
        ("area_manual_reset", (0x2120, 0)),
        ("hba2", (0x11C0, 1)),
        ("pv_cutoff", (0x0B40, 1)),
        ("rise_learning", (0x1A00, 1)),
    ] {
        assert!(zone.write(key, "1").is_err(), "{key}");
        assert_eq!(zone.with(&[opens]).write(key, "1").err(), None, "{key}");
    }
}

#[test]
fn event_4_of_type_9_is_the_loop_break_alarm() {
    let zone = Zone::blank("fb").with(&[(0x0140, 1)]);
    assert_eq!(zone.alarms(), ["event4"]);
    assert_eq!(zone.with(&[(0x1060, 9)]).alarms(), ["loop-break"]);
}

#[test]
fn the_area_window_repeats_the_control_area_from_2020h() {
    let zone = Zone::factory("fb");
    let pairs = zone.profile.items().filter_map(|window| Some((window, &zone.profile[window.window?])));
    let pairs: Vec<_> = pairs.collect();
    assert_eq!(pairs.len(), 20);
    for (window, item) in pairs {
        assert_eq!(window.address - 0x2020, item.address - 0x04C0, "{}", window.key);
        assert_eq!(zone.range(&window.key), zone.range(&item.key));
        assert_eq!(window.marks.setpoint, item.key == "sv");
    }
}

#[test]
fn heat_cool_control_keeps_its_cooling_output() {
    let stopped = Zone::factory("fb").with(&[(0x0240, 1)]);
    assert_eq!(stopped.write("output_assignment", "8"), Ok((0x0BE0, 8)));
    stopped.with(&[(0x12E0, 2)]).refuses("output_assignment", "8", "what heat/cool control allows (1 to 7)");
    stopped.with(&[(0x0BE0, 8)]).refuses("control_action", "3", "set output_assignment to 1 to 7 first");
    assert_eq!(stopped.with(&[(0x0BE0, 8)]).write("control_action", "0"), Ok((0x12E0, 0)));
}

#[test]
fn a_heater_break_value_keeps_to_its_transformer() {
    let range = |ratio| Zone::factory("fb").with(&[(0x1120, ratio)]).range("hba1");
    assert_eq!([range(800), range(1000)], ["0.0 to 30.0 A", "0.0 to 100.0 A"]);
}

#[test]
fn a_rate_limiter_shows_the_time_that_it_refers_to() {
    for (seconds, shown) in [(1, "5 °C/s"), (60, "5 °C/min"), (3600, "5 °C/h"), (30, "5 °C/30 s")] {
        let zone = Zone::factory("fb").with(&[(0x1AA0, seconds), (0x06C0, 5), (0x2240, 5)]);
        assert_eq!([zone.show("rate_up"), zone.show("area_rate_down")], [shown; 2]);
    }
}

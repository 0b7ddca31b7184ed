//! The SR Mini HG against IMS01S01-E2, section 7.

use zonetop::profile::Resets;

use crate::zone::Zone;

#[test]
fn both_kinds_of_unit_have_the_manuals_ranges_and_factory_values() {
    for name in ["hg-j", "hg-a"] {
        Zone::factory(name).has(&[
            (0x0014, "mv", "-5.0 to 105.0 %", "0.0 %"),
            (0x00C8, "sv", "0.0 to 800.0 °C", "0.0 °C"),
            (0x00F0, "p", "0.1 to 1000.0 % of span", "3.0 % of span"),
            (0x0118, "i", "1 to 3600 s", "240 s"),
            (0x012C, "d", "0 to 3600 s", "60 s"),
            (0x0140, "overlap", "-10.0 to 10.0 % of span", "0.0 % of span"),
            (0x017C, "event2", "-800.0 to 800.0 °C", "-50.0 °C"),
            (0x0258, "pv_bias", "-5.00 to 5.00 % of span", "0.00 % of span"),
            (0x026C, "rise_range", "1.0 to 10.0 °C", "10.0 °C"),
            (0x02BE, "rise_soak_time", "0 to 360 min", "0 min"),
        ]);
    }
}

#[test]
fn the_function_modules_have_the_manuals_ranges_and_factory_values() {
    Zone::factory("hg-j").has(&[
        (0x030C, "cascade_gain", "-9.999 to 10.000", "1.000"),
        (0x0320, "cascade_bias", "-99.99 to 100.00 %", "-50.00 %"),
        (0x03AB, "hba2_ext_60", "0.0 to 100.0 A", "0.0 A"),
        (0x049C, "speed_full_scale", "10 to 50000 Hz", "130 Hz"),
        (0x062C, "on_off_gap_high", "0.00 to 10.00 % of span", "0.02 % of span"),
        (0x070E, "pcp_do7_type", "", "loop break"),
        (0x0F77, "dog160_ratio", "0.001 to 9.999", "1.000"),
        (0x11E4, "ai_event1", "0.0 to 100.0", "100.0"),
        (0x1464, "ti_event2", "0.0 to 800.0 °C", "0.0 °C"),
        (0x1693, "ao40_zero_correction", "-5.00 to 5.00 %", "0.00 %"),
        (0x1C47, "logic80_delay", "0 to 255 times", "1 times"),
    ]);
}

#[test]
fn every_input_range_gives_its_decimals_and_unit() {
    let zone = Zone::blank("hg-j").given("input", "temperature");
    let table = include_str!("manuals/hg-ranges.txt");
    zone.has_input_ranges(table, "input_range", "pv");
    zone.has_input_ranges(table, "ti_input_range", "ti_pv");
    for row in crate::zone::rows(table) {
        let range = zone.with(&[(0x058C, row[0].parse().unwrap())]).range("rise_range");
        assert_eq!(range.contains("to 20"), row[4] == "°F", "{row:?}");
    }
}

#[test]
fn range_numbers_up_to_12_need_the_kind_of_input() {
    let zone = Zone::blank("hg-j").with(&[(0x0000, 1234), (0x058C, 12), (0x0578, 2)]);
    assert_eq!(zone.show("pv"), "the layout must set given.input");
    assert_eq!(zone.with(&[(0x058C, 13)]).show("pv"), "1234 °F");
    assert_eq!(zone.clone().given("input", "temperature").show("pv"), "1234 °C");
    let signal = zone.given("input", "voltage-current");
    assert_eq!(signal.show("pv"), "12.34");
    signal.refuses("input_range", "10", "cannot be written");
}

#[test]
fn a_range_number_outside_the_table_gives_no_number() {
    assert!(Zone::blank("hg-j").with(&[(0x058C, 66)]).show("pv").contains("66, which the profile does not know"));
}

#[test]
fn an_h_pcp_a_takes_scaling_and_channels_from_the_layout() {
    let zone = Zone::blank("hg-a").with(&[(0x0000, 1234), (0x01B8, 3)]);
    assert_eq!(zone.show("pv"), "the layout must set given.decimals");
    let zone = zone.given("decimals", "1");
    assert_eq!(zone.show("pv"), "123.4");
    zone.refuses("sv", "100", "given.scale_low");
    assert!(zone.clone().given("channels", "3").is_used() && !zone.given("channels", "2").is_used());
}

#[test]
fn run_and_interlock_release_are_writes_of_1() {
    let zone = Zone::factory("hg-j");
    assert_eq!(zone.write("run", "run"), Ok((0x02BC, 1)));
    assert_eq!(zone.write("interlock_release", "release"), Ok((0x02C0, 1)));
    assert!(!zone.runs() && zone.with(&[(0x02BC, 1)]).runs());
}

#[test]
fn each_status_bit_raises_its_alarm_and_the_two_states_raise_none() {
    for name in ["hg-j", "hg-a"] {
        for (bit, alarm) in (0..).zip(["event1", "event2", "burnout", "heater-break", "loop-break"]) {
            assert_eq!(Zone::blank(name).with(&[(0x0064, 0x60 | 1 << bit)]).alarms(), [alarm]);
        }
    }
}

#[test]
fn the_gap_from_007bh_is_never_read() {
    for name in ["hg-j", "hg-a"] {
        assert!(Zone::blank(name).profile.link.never_read.contains(&(0x007B, 0x008B)));
    }
}

#[test]
fn input_range_control_action_and_initialization_reset_settings() {
    let zone = Zone::blank("hg-j");
    for key in ["input_range", "ti_input_range", "ai_input_range", "control_action", "initialize"] {
        assert_eq!(zone.item(key).resets, Resets::Unit, "{key}");
    }
}

#[test]
fn a_range_follows_the_setting_that_the_manual_ties_it_to() {
    // The address and word of that setting, then the item and its range.
    for (address, word, key, range) in [
        (0x0460, 0, "scale_high", "-999.9 to 1000.0"),
        (0x0460, -2000, "scale_high", "-999.9 to 800.0"),
        (0x044C, 4000, "scale_low", "-600.0 to 1000.0"),
        (0x12FC, -9999, "ai_scale_high", "-999.9 to 0.1"),
        (0x12D4, 10000, "ai_scale_low", "0.0 to 1000.0"),
        (0x16E4, 500, "ao1_scale_high", "-950.0 to 1050.0"),
        (0x170C, 3, "ao1_scale_low", "-9.000 to 11.000"),
        (0x03FC, 800, "output_limit_low", "-5.0 to 80.0 %"),
        (0x0410, 200, "output_limit_high", "20.0 to 105.0 %"),
        (0x17E8, 1, "logic1_input1_channel", "1 to 80"),
        (0x1838, 3, "logic1_input2_channel", "1 to 72"),
        (0x1888, 11, "logic1_input3_channel", "1 to 18"),
        (0x18D8, 12, "logic1_input4_channel", "1 to 36"),
        (0x1CFC, 3, "event_do1_channel", "1 to 20"),
        (0x1CFC, 8, "event_do1_channel", "only 1"),
        (0x1CFC, 13, "event_do1_channel", "1 to 40"),
        (0x1CFC, 14, "event_do1_mode", "1 to 20"),
        (0x1CFC, 21, "event_do1_mode", "1 to 40"),
        (0x1CFC, 10, "event_do1_value", "-24000 to 24000 counts"),
        (0x1CFC, 13, "event_do1_value", "-9999 to 10000 counts"),
    ] {
        assert_eq!(Zone::factory("hg-j").with(&[(address, word)]).range(key), range, "{address:04X}H = {word}");
    }
}

#[test]
fn only_a_heat_cool_channel_has_free_limiters_and_a_negative_error_output() {
    let heat = Zone::factory("hg-j").with(&[(0x03FC, 800)]);
    heat.refuses("output_limit_low", "90", "given.control");
    heat.refuses("input_error_output", "-50", "given.control");
    let heat_cool = heat.given("control", "heat-cool");
    assert_eq!(heat_cool.write("output_limit_low", "90"), Ok((0x0410, 900)));
    assert_eq!(heat_cool.write("input_error_output", "-105"), Ok((0x0654, -1050)));
}

#[test]
fn codes_that_the_manual_calls_not_settable_are_refused() {
    let zone = Zone::factory("hg-j");
    for code in 0..100 {
        assert_eq!(zone.write("do1_function", &code.to_string()).is_ok(), code / 10 < 8 && code % 10 < 8, "{code}");
    }
    zone.refuses("position_adjust", "5", "by itself");
    assert_eq!(zone.write("position_adjust", "7"), Ok((0x0758, 7)));
}

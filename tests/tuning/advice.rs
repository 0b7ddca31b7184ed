use zonetop::domain::decimal::Decimal;
use zonetop::tuning::{Advice, Model, Pace, Pid, SvStep, Terms, Values, fit, margins, predict};

use crate::furnace::{Furnace, Upset, setting, terms};
use crate::{OVEN, assert_near};

fn written(advice: &Advice) -> String {
    format!("{} {} {}", advice.values.p, advice.values.i, advice.values.d)
}

#[test]
fn on_sixty_furnaces_all_advice_settles_and_gentle_rarely_overshoots() {
    let mut overshooting = 0;
    for seed in 0..60 {
        let furnace = Furnace::new(seed);
        for advice in terms().advise(fit(&furnace.clone().step_test()).unwrap().model) {
            let outcome = furnace.clone().control(advice.pid, Upset::Sv);
            assert!(
                furnace.is_stable(advice.pid) && outcome.worst[3] < 0.5 && advice.margins.stable,
                "seed {seed}: {advice:?}"
            );
            overshooting += u32::from(advice.pace == Pace::Gentle && outcome.overshoot >= 5.0);
        }
    }
    assert!(overshooting <= 6, "{overshooting} of 60");
}

#[test]
fn a_band_far_too_narrow_does_not_pass_for_stable() {
    let furnace = Furnace::new(0);
    let pid = Pace::Fast.pid(fit(&furnace.clone().step_test()).unwrap().model);
    assert!(!furnace.is_stable(Pid { band: pid.band / 30.0, ..pid }));
}

#[test]
fn advice_is_simc_in_the_instruments_digits_for_heating_and_cooling_alike() {
    // Gentle: gain 120 / (2.5 × 60) = 0.8, I 120 and D 5 in series form, which is 0.8333, 125 and 4.8 in ideal form.
    let advice = terms().advise(OVEN);
    assert_eq!(advice.each_ref().map(written), ["120.0 125 5", "75.0 125 5", "52.2 110 5"]);
    assert!(advice.iter().all(|advice| advice.clipped.is_empty()));
    assert_eq!(terms().advise(Model { gain: -2.5, ..OVEN }), advice);
    assert_eq!(
        serde_json::from_str::<Advice>(&serde_json::to_string(&advice[0]).unwrap()).unwrap().values,
        advice[0].values
    );
}

#[test]
fn a_band_in_per_cent_needs_the_span() {
    let items =
        [setting("p", 1, "% of span", "0.1", "1000"), setting("i", 1, "s", "0", ""), setting("d", 1, "s", "0", "")];
    let [gentle, ..] = Terms::new(&items, Some(800.0)).unwrap().advise(OVEN);
    assert_eq!(written(&gentle), "15.0 125.0 4.8");
    assert_near(gentle.pid.band, 120.0, 1e-9);
    assert!(Terms::new(&items, None).unwrap_err().contains("span is not known"));
}

#[test]
fn items_of_unknown_meaning_get_no_advice() {
    let items = [setting("p", 1, "°C", "0", ""), setting("i", 0, "", "0", "")];
    assert!(Terms::new(&items, None).unwrap_err().contains("the unit of I is not known"));
    assert!(Terms::new(&[], None).unwrap_err().contains("no P setting"));
}

#[test]
fn limits_clip_the_advice_and_say_so_and_p_and_i_never_become_zero() {
    let [gentle, ..] = terms().advise(Model { gain: 10.0, time_constant: 6000.0, dead_time: 600.0 });
    assert_eq!(written(&gentle), "387.1 3600 194");
    assert_eq!(gentle.clipped, ["I can be at most 3600 s; the rule asks for 6200.0 s"]);
    // The rule asks for a band of 2400 and an I of 125; 2400 / 1300 × 125 keeps the integral action.
    assert_eq!(written(&terms().advise(Model { gain: 50.0, ..OVEN })[0]), "1300.0 231 5");
    let items =
        [setting("p", 0, "°C", "0", "400"), setting("i", 0, "s", "0", "3600"), setting("d", 0, "s", "0", "3600")];
    let [.., fast] = Terms::new(&items, None).unwrap().advise(Model { gain: 1e-6, time_constant: 0.1, dead_time: 0.0 });
    assert_eq!((written(&fast).as_str(), fast.clipped.len()), ("1 1 0", 2));
    assert_eq!(terms().pid(Values { p: Decimal::ZERO, ..fast.values }), None);
}

#[test]
fn margins_and_overshoot_match_the_closed_form() {
    // With I equal to the time constant the open loop is exp(-θs) / (2θs): it crosses -180° at a gain of 1/π.
    let pid = Pid { band: 62.5, integral: 120.0, derivative: 0.0 };
    let found = margins(OVEN, pid);
    assert_near(found.gain_margin, std::f64::consts::PI, 0.02);
    assert_near(found.phase_margin.unwrap(), 90.0 - 0.5_f64.to_degrees(), 0.2);
    assert_near(found.peak_sensitivity.unwrap(), 1.59, 0.01);
    assert_near(predict(OVEN, pid, SvStep::new(OVEN, 200.0, 201.0, 30.0)).figures.unwrap().overshoot, 4.05, 0.5);
}

#[test]
fn the_margin_and_the_simulation_agree_on_what_is_stable() {
    for (integral, derivative) in [(240.0, 60.0), (30.0, 0.0), (0.0, 0.0), (60.0, 8.0)] {
        let edge = 200.0 / margins(OVEN, Pid { band: 200.0, integral, derivative }).gain_margin;
        for (band, stable) in [(1.15 * edge, true), (0.85 * edge, false)] {
            let pid = Pid { band, integral, derivative };
            let run = predict(OVEN, pid, SvStep { duration: 5000.0, ..SvStep::new(OVEN, 200.0, 201.0, 50.0) });
            let at_rest = run.pv[900..].windows(2).all(|two| (two[0].value - two[1].value).abs() < 0.01);
            assert_eq!((margins(OVEN, pid).stable, at_rest), (stable, stable), "{pid:?}");
        }
    }
}

#[test]
fn a_large_step_saturates_the_output_and_a_cooler_mirrors_a_heater() {
    let pid = Pace::Fast.pid(OVEN);
    let heating = predict(OVEN, pid, SvStep::new(OVEN, 200.0, 300.0, 30.0));
    assert!(heating.saturates && heating.mv.iter().all(|mv| (0.0..=100.0).contains(&mv.value)));
    let cooler = Model { gain: -2.5, ..OVEN };
    let cooling = predict(cooler, pid, SvStep::new(cooler, 200.0, 100.0, 30.0));
    assert_near(cooling.figures.unwrap().settling_time.unwrap(), heating.figures.unwrap().settling_time.unwrap(), 1.0);
    assert_eq!(predict(OVEN, pid, SvStep::new(OVEN, 200.0, 500.0, 30.0)).figures.unwrap().settling_time, None);
}

//! Finding SV steps in the history, and their settings in the audit trail.

use zonetop::domain::Outcome;
use zonetop::domain::decimal::Decimal;
use zonetop::domain::records::{Action, AuditEntry, Sample};
use zonetop::tuning::{Values, trials};

use crate::assert_near;
use crate::rig::{at, number, sample};
use crate::support::process::Home;

fn values(p: &str) -> Values {
    Values { p: number(p), i: number("240"), d: number("60") }
}

/// PV follows SV with a lag of 20 s.
fn history(seconds: i64, sv: impl Fn(i64) -> f64) -> Vec<Sample> {
    let mut pv = sv(0);
    let sample = |second| {
        let now = Sample { sv: Some(Decimal::round(sv(second), 1)), ..sample(second, &format!("{pv:.2}")) };
        pv += (sv(second) - pv) * (1.0 - (-0.05_f64).exp());
        now
    };
    (0..seconds).map(sample).collect()
}

fn write(second: i64, key: &str, old: &str, outcome: Outcome) -> AuditEntry {
    AuditEntry {
        time: at(second),
        action: Action::Write,
        origin: None,
        user: None,
        zone: "furnace/1".into(),
        place: String::new(),
        key: key.into(),
        area: None,
        old: Some(old.into()),
        new: None,
        outcome: Some(outcome),
        message: String::new(),
    }
}

fn there_and_back(second: i64) -> f64 {
    if (100..500).contains(&second) { 610.0 } else { 600.0 }
}

#[test]
fn each_step_has_its_figures_and_the_values_of_its_time() {
    let mut samples = history(900, there_and_back);
    // A disturbance long after it has settled.
    samples[450].pv = Some(number("650"));
    let audit = [write(480, "p", "30.0 °C", Outcome::Confirmed), write(300, "p", "99.0 °C", Outcome::Refused)];
    let found = trials(&samples, &audit, values("15"));
    let told: Vec<_> = found.iter().map(|trial| (trial.time, trial.values, trial.is_sure)).collect();
    assert_eq!(told, [(at(500), values("15"), true), (at(100), values("30"), true)]);
    for step in found.into_iter().map(|trial| trial.step.unwrap()) {
        let figures = step.figures.unwrap();
        assert!(step.from_rest && !step.is_running && figures.overshoot < 0.1);
        assert_near(figures.rise_time.unwrap(), 20.0 * 9_f64.ln(), 0.5);
        assert_near(figures.settling_time.unwrap(), 20.0 * 50_f64.ln(), 1.5);
        assert_near(figures.integrated_error, 200.0, 2.0);
    }
}

#[test]
fn a_change_of_settings_cuts_a_trial_short() {
    let found = trials(&history(400, there_and_back), &[write(120, "p", "30", Outcome::Confirmed)], values("15"));
    let step = found[0].step.as_ref().unwrap();
    assert!(!step.is_running && step.figures.unwrap().settling_time.is_none() && found[0].values == values("30"));
}

#[test]
fn values_from_before_a_gap_or_a_change_of_memory_area_are_not_sure() {
    let mut samples = history(900, there_and_back);
    let sureness = |samples: &[Sample], audit: &[AuditEntry]| -> Vec<bool> {
        trials(samples, audit, values("15")).iter().map(|trial| trial.is_sure).collect()
    };
    assert_eq!(sureness(&samples, &[write(450, "control_area", "1", Outcome::Confirmed)]), [true, false]);
    samples.drain(350..450);
    assert_eq!(sureness(&samples, &[]), [true, false]);
}

#[test]
fn ramps_and_steps_in_manual_are_no_trials_but_values_that_were_never_tried_are_kept() {
    let ramp = history(200, |second| 600.0 + f64::from(u8::try_from(second.clamp(50, 150)).unwrap()));
    let manual = history(400, there_and_back).into_iter().map(|sample| Sample { manual: Some(true), ..sample });
    assert!(trials(&ramp, &[], values("15")).is_empty());
    let found = trials(&manual.collect::<Vec<_>>(), &[write(50, "p", "30", Outcome::Confirmed)], values("15"));
    assert_eq!((found.len(), found[0].values, &found[0].step), (1, values("30"), &None));
}

#[test]
fn what_export_writes_is_fitted() {
    let home = Home::default();
    let text = format!("{}[[zone]]\nid = 'furnace/1'\nname = 'Preheat, top'", crate::rig::LINK);
    home.file("plant.toml", format!("data_dir = 'data'\n{text}"));
    let recorded = crate::step_test(crate::OVEN, 600).into_iter().zip(0..).map(|(it, second)| Sample {
        mv: it.mv.map(|mv| Decimal::round(mv, 1)),
        ..sample(second, &format!("{:.2}", it.pv.unwrap()))
    });
    let layout = crate::rig::layout(home.path(), &text).unwrap();
    crate::rig::seed(&layout, "furnace/1", "°C", &recorded.collect::<Vec<_>>());
    home.file("out.csv", home.run(&["export", "plant.toml", "--since", "2026-01-04"]).expect(0).stdout);
    for zone in [&[][..], &["--zone", "furnace/1"], &["--zone", "Preheat, top"]] {
        let fit = home.run(&[&["tune", "fit", "out.csv", "--json"], zone].concat()).expect(0).json();
        assert_near(fit["time_constant"].as_f64().unwrap(), 120.0, 0.5);
    }
}

//! Runs `zonetop tune`, which fits a model to a recording and advises P, I and D.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, Subcommand};
use serde_json::{Value, json};

use super::{Error, Result};
use crate::domain::decimal::Decimal;
use crate::domain::text::FileError;
use crate::tuning::recording::{self, Selection};
use crate::tuning::{self, ASSUMPTION, Doubt, Figures, Fit, Margins, Model, Pace, Pid, RULE, Refusal, Sample, SvStep};

#[derive(Subcommand)]
pub enum Command {
    /// Model a zone and get PID settings for it
    #[command(subcommand)]
    Tune(Tune),
}

#[derive(Subcommand)]
pub enum Tune {
    /// Fit gain, time constant and dead time to a recording, and advise PID settings
    #[command(
        after_help = "A COL is a header or a number from 1. Exit status 2 means that the data supports no model."
    )]
    Fit(FitArgs),
}

#[derive(Args)]
pub struct FitArgs {
    /// A CSV or text file from `zonetop export`, a logger or a spreadsheet
    file: PathBuf,
    /// The column of seconds, timestamps or times of day
    #[arg(long, value_name = "COL", default_value = "time")]
    time: String,
    /// The column of the output, in per cent
    #[arg(long, value_name = "COL", default_value = "mv")]
    mv: String,
    /// The column of the temperature
    #[arg(long, value_name = "COL", default_value = "pv")]
    pv: String,
    /// The zone to take, if the file's zone column names several
    #[arg(long)]
    zone: Option<String>,
    /// What plain numbers in the time column count: ms, s, min, h or d [default: the header's unit, or s]
    #[arg(long, value_name = "UNIT", value_parser = time_unit)]
    time_unit: Option<f64>,
    /// The MV before the log began, if the log was started together with the step: 0 for a heater that was off
    #[arg(long, value_name = "PERCENT", value_parser = percent, allow_negative_numbers = true)]
    mv_before: Option<f64>,
    /// The width of the input range, to give P in per cent of span too
    #[arg(long, value_name = "DEGREES", value_parser = span)]
    span: Option<f64>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// One pace's settings and what the model predicts of them.
struct Offer {
    pace: Pace,
    pid: Pid,
    percent_of_span: Option<f64>,
    margins: Margins,
    figures: Option<Figures>,
}

impl Command {
    pub async fn run(self) -> Result {
        let Self::Tune(Tune::Fit(arguments)) = self;
        let fitting = tokio::task::spawn_blocking(move || arguments.run());
        fitting.await.map_err(|error| Error::failed(error.to_string()))?
    }
}

impl FitArgs {
    fn run(&self) -> Result {
        let (zone, time_unit, mv_before) = (self.zone.as_deref(), self.time_unit, self.mv_before);
        let selection = Selection { time: &self.time, mv: &self.mv, pv: &self.pv, zone, time_unit, mv_before };
        let samples = recording::load(&self.file, &selection)?;
        let hint = self.late_start_hint(&samples);
        let fit = tuning::fit(&samples).map_err(|why| {
            let is_likely =
                !matches!(why, Refusal::TooFewSamples { .. } | Refusal::PvNeverMoves | Refusal::LostInNoise { .. });
            let hint = hint.as_ref().filter(|_| is_likely).map(|hint| format!("; or, {hint}")).unwrap_or_default();
            FileError::new(&self.file, None, format!("no model: {why}{hint}"))
        })?;
        let hint = hint.filter(|_| fit.doubts.iter().any(|doubt| matches!(doubt, Doubt::Unsettled | Doubt::Rough)));
        let warnings: Vec<String> = fit.doubts.iter().map(ToString::to_string).chain(hint).collect();
        let offers = Pace::ALL.map(|pace| Offer::new(pace, fit.model, self.span));
        let out = &mut io::stdout().lock();
        if self.json {
            writeln!(out, "{:#}", to_json(&fit, &warnings, &offers))?;
        } else {
            write_model(out, &samples, &fit, &warnings)?;
            write_offers(out, &offers)?;
        }
        Ok(())
    }

    /// A log whose first MV is not 0 may have missed the step that led to it.
    fn late_start_hint(&self, samples: &[Sample]) -> Option<String> {
        let first =
            samples.iter().find_map(|sample| sample.mv).filter(|mv| self.mv_before.is_none() && mv.abs() > 0.0)?;
        Some(format!("if MV went to {first} % as the log began, give what it was before, such as --mv-before 0"))
    }
}

impl Offer {
    fn new(pace: Pace, model: Model, span: Option<f64>) -> Self {
        let pid = pace.pid(model);
        // A file does not tell the output's limits, so the step is too small to meet any.
        let step = SvStep::new(model, 0.0, pid.band / 100.0, 50.0);
        Self {
            pace,
            pid,
            percent_of_span: span.map(|span| 100.0 * pid.band / span),
            margins: tuning::margins(model, pid),
            figures: tuning::predict(model, pid, step).figures,
        }
    }

    fn to_json(&self) -> Value {
        json!({
            "p": rounded(self.pid.band),
            "p_percent_of_span": self.percent_of_span.map(rounded),
            "i": rounded(self.pid.integral),
            "d": rounded(self.pid.derivative),
            "overshoot": self.figures.map(|figures| (figures.overshoot * 10.0).round() / 10.0),
            "rise_time": self.figures.and_then(|figures| figures.rise_time).map(rounded),
            "settling_time": self.figures.and_then(|figures| figures.settling_time).map(rounded),
            "gain_margin": rounded(self.margins.gain_margin),
            "phase_margin": self.margins.phase_margin.map(rounded),
            "peak_sensitivity": self.margins.peak_sensitivity.map(rounded),
        })
    }
}

fn to_json(fit: &Fit, warnings: &[String], offers: &[Offer]) -> Value {
    json!({
        "gain": rounded(fit.model.gain),
        "time_constant": rounded(fit.model.time_constant),
        "dead_time": (fit.model.dead_time * 100.0).round() / 100.0,
        "rms": rounded(fit.rms),
        "samples": fit.samples,
        "warnings": warnings,
        "advice": offers.iter().map(|offer| (offer.pace.name(), offer.to_json())).collect::<Value>(),
        "rule": RULE,
        "assumption": ASSUMPTION,
    })
}

fn write_model(out: &mut impl Write, samples: &[Sample], fit: &Fit, warnings: &[String]) -> io::Result<()> {
    writeln!(out, "{}\n", tuning::plot::lines(samples, fit).join("\n"))?;
    writeln!(out, "Gain           {} degrees per % of MV", short(fit.model.gain))?;
    writeln!(out, "Time constant  {:.1} s", fit.model.time_constant)?;
    writeln!(out, "Dead time      {:.1} s", fit.model.dead_time)?;
    writeln!(out, "RMS error      {:.3} degrees over {} samples", fit.rms, fit.samples)?;
    warnings.iter().try_for_each(|warning| writeln!(out, "Warning: {warning}."))
}

fn write_offers(out: &mut impl Write, offers: &[Offer]) -> io::Result<()> {
    let mut row = |[pace, p, i, d, overshoot, settles, margin, percent]: [&str; 8]| {
        let line = format!("{pace:7}{p:>11}{i:>8}{d:>8}{overshoot:>11}{settles:>10}{margin:>13}{percent:>12}");
        writeln!(out, "{}", line.trim_end())
    };
    let percent = if offers.iter().any(|offer| offer.percent_of_span.is_some()) { "P (% span)" } else { "" };
    row([""; 8])?;
    row(["", "P (degrees)", "I (s)", "D (s)", "overshoot", "settles", "gain margin", percent])?;
    for Offer { pace, pid, percent_of_span, margins, figures } in offers {
        row([
            pace.name(),
            &short(pid.band),
            &short(pid.integral),
            &short(pid.derivative),
            &figures.map_or("--".into(), |figures| format!("{:.0} %", figures.overshoot)),
            &figures.and_then(|figures| figures.settling_time).map_or("--".into(), |time| format!("{time:.0} s")),
            &format!("{:.1}", margins.gain_margin),
            &percent_of_span.map(short).unwrap_or_default(),
        ])?;
    }
    writeln!(out, "\nRule: {RULE}.")?;
    writeln!(out, "P is the proportional band. The SV step is one too small to saturate MV.")?;
    writeln!(out, "{}", ASSUMPTION.replace(". ", ".\n"))
}

/// Three significant digits, and never an exponent.
fn short(value: f64) -> String {
    let places = [99.95, 9.995, 0.9995, 0.099_95, 0.009_995].iter().take_while(|&&step| value.abs() < step).count();
    format!("{value:.places$}")
}

/// Five significant digits. More would only record where the search stopped.
fn rounded(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap_or(value)
}

fn time_unit(text: &str) -> std::result::Result<f64, &'static str> {
    recording::time_unit(text).ok_or("give ms, s, min, h or d")
}

fn percent(text: &str) -> std::result::Result<f64, &'static str> {
    let mv = text.trim_end_matches('%').parse::<Decimal>().map_err(|_| "give the output in per cent, such as 0")?;
    Ok(mv.to_f64())
}

fn span(text: &str) -> std::result::Result<f64, &'static str> {
    let span = text.parse::<Decimal>().ok().map(Decimal::to_f64);
    span.filter(|&span| span > 0.0).ok_or("give the input range's high end minus its low end, such as 1300")
}

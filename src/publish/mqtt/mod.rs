//! Connects to the MQTT broker, publishes until that fails, and connects again.
//!
//! State is never queued. Each `session` starts with an empty `mirror` of what the broker holds and sends what
//! differs from the newest snapshot. Only alarm `events` wait for a broker, in a queue with a limit.

mod events;
mod explain;
mod mirror;
mod read_back;
mod secrets;
mod sender;
mod session;
mod wire;

use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use super::Trouble;
use crate::layout::{Layout, MqttRules, MqttVersion, Password};
use crate::service::WeakService;
pub use events::Events;
use secrets::Secrets;
use session::Session;

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(8);
/// A connection that has lasted this long is dialled again once before its loss is an alarm.
const SETTLED: Duration = Duration::from_secs(20);
/// How long the first messages wait for every link's first scan, so that a start does not look like an outage.
const FIRST_SCAN: Duration = Duration::from_secs(3);
/// For the last messages. If they take longer, the broker sends the will instead.
const CLOSING_TIME: Duration = Duration::from_secs(2);

/// Ends soon after the plant.
pub async fn run(layout: &Layout, plant: &WeakService, events: &Events, mut trouble: Trouble) {
    let Some(rules) = &layout.mqtt else { return trouble.clear().await };
    let (mut session, mut retry) = (Session::new(layout, rules, plant, events), FIRST_RETRY);
    let publish = async {
        let mut snapshots = plant.snapshots.clone();
        drop(timeout(FIRST_SCAN, snapshots.wait_for(|now| now.links.iter().all(|link| link.rounds > 0))).await);
        loop {
            let began = Instant::now();
            let Err(why) = session.run(&mut trouble).await else { return };
            tracing::debug!(broker = %rules.broker, ?why, "no connection to the MQTT broker");
            if began.elapsed() >= SETTLED {
                retry = FIRST_RETRY;
            } else {
                trouble.raise(format!("{}: {why}", rules.broker)).await;
            }
            if timeout(retry, plant.ended()).await.is_ok() {
                return;
            }
            retry = (retry * 2).min(LONGEST_RETRY);
        }
    };
    let too_late = async {
        plant.ended().await;
        sleep(CLOSING_TIME).await;
    };
    tokio::select! {
        () = publish => {}
        () = too_late => {}
    }
}

pub fn describe(rules: &MqttRules) -> Vec<String> {
    let [interval, expiry] = [rules.interval, rules.expiry].map(humantime::format_duration);
    let MqttRules { broker, topic, client_id, .. } = rules;
    let kept = match rules.version {
        MqttVersion::Five => format!("MQTT 5: state expires after {expiry}"),
        MqttVersion::Three => format!(
            "MQTT 3.1.1: state never expires, so subscribers must watch {topic}/status and each payload's expires"
        ),
    };
    let security = match &rules.ca_file {
        _ if !broker.tls => "Not encrypted".into(),
        Some(file) => format!("TLS, trusting {}", file.display()),
        None => "TLS, trusting the system's authorities".into(),
    };
    let login = [
        rules.identity.as_ref().map(|(certificate, _)| format!("certificate {}", certificate.display())),
        rules.username.as_ref().map(|user| format!("user {user}")),
        rules.password.as_ref().map(|password| match password {
            Password::File(file) => format!("password from {}", file.display()),
            Password::Variable(_) => "password from the environment".into(),
        }),
    ];
    let mut lines = vec![
        format!("MQTT is published to {broker} as {client_id}, values at most every {interval}"),
        format!("  Topics under {topic}/: status, zone/LINK/N, link/LINK, alarms, event/alarm"),
        format!("  {kept}"),
        login.into_iter().flatten().fold(format!("  {security}"), |line, part| line + "; " + &part),
    ];
    lines.extend(Secrets::load(rules).err().map(|why| format!("  This would fail here and now: {why}")));
    lines
}

//! Offers the step test's commands as typed methods of the handle.

use crate::domain::Failure;
use crate::domain::records::Sample;
use crate::domain::tune::{Command, Plan, Preview, Response};
use crate::service::Service;

impl Service {
    pub async fn check_step_test(&self, plan: Plan) -> Result<Preview, Failure> {
        match self.tune(Command::Check(plan)).await? {
            Response::Preview(preview) => Ok(preview),
            _ => Err(wrong_kind()),
        }
    }

    /// Returns once the test is under way. The snapshot tells the rest.
    pub async fn start_step_test(&self, plan: Plan) -> Result<(), Failure> {
        self.tune(Command::Start(plan)).await.map(drop)
    }

    pub async fn cancel_step_test(&self, zone: &str) -> Result<(), Failure> {
        self.tune(Command::Cancel { zone: zone.into() }).await.map(drop)
    }

    pub async fn dismiss_step_test(&self, zone: &str) -> Result<(), Failure> {
        self.tune(Command::Dismiss { zone: zone.into() }).await.map(drop)
    }

    /// PV and MV of the zone's latest test, from the steady stretch before the step.
    pub async fn step_recording(&self, zone: &str) -> Result<Vec<Sample>, Failure> {
        match self.tune(Command::Recording { zone: zone.into() }).await? {
            Response::Recording(samples) => Ok(samples),
            _ => Err(wrong_kind()),
        }
    }
}

fn wrong_kind() -> Failure {
    Failure::Failed("the step test gave an answer of the wrong kind".into())
}

//! Offers the commands about alarms and stored records as typed methods of the handle.

use std::time::Duration;

use crate::domain::Failure;
use crate::domain::records::{
    Alarm, AuditEntry, Command, Condition, Contents, Done, Filter, Frequent, Lookup, Page, Response, SamplePage,
    SampleQuery, Summary, SummaryQuery, Trend, TrendQuery, WriteCount,
};
use crate::service::Service;

macro_rules! ask {
    ($service:expr, $command:expr, $response:ident) => {
        match $service.records($command).await? {
            Response::$response(payload) => Ok(payload),
            _ => Err(Failure::Failed("the service gave an answer of the wrong kind".into())),
        }
    };
}

impl Service {
    /// The alarms that are not back to normal, most urgent first.
    pub async fn alarms(&self) -> Result<Vec<Alarm>, Failure> {
        ask!(self, Command::Alarms, Alarms)
    }

    pub async fn acknowledge(&self, ids: Vec<u64>) -> Result<Done, Failure> {
        ask!(self, Command::Acknowledge(ids), Done)
    }

    pub async fn shelve(&self, id: u64, reason: &str, length: Duration) -> Result<Done, Failure> {
        ask!(self, Command::Shelve { id, reason: reason.into(), length }, Done)
    }

    pub async fn unshelve(&self, id: u64) -> Result<Done, Failure> {
        ask!(self, Command::Unshelve(id), Done)
    }

    /// Raising what already stands only renews its evidence.
    pub async fn raise_alarm(&self, condition: Condition) -> Result<Done, Failure> {
        ask!(self, Command::Raise(condition), Done)
    }

    pub async fn clear_alarm(&self, source: &str, label: &str) -> Result<Done, Failure> {
        ask!(self, Command::Clear { source: source.into(), label: label.into() }, Done)
    }

    /// The alarms whose cause was present at some time in the filter's period.
    pub async fn alarm_history(&self, filter: Filter) -> Result<Page<Alarm>, Failure> {
        ask!(self, Command::Look(Lookup::AlarmHistory(filter)), AlarmHistory)
    }

    /// The most frequent first.
    pub async fn frequent_alarms(&self, filter: Filter) -> Result<Vec<Frequent>, Failure> {
        ask!(self, Command::Look(Lookup::FrequentAlarms(filter)), FrequentAlarms)
    }

    pub async fn audit(&self, filter: Filter) -> Result<Page<AuditEntry>, Failure> {
        ask!(self, Command::Look(Lookup::Audit(filter)), Audit)
    }

    /// The most written item first.
    pub async fn write_counts(&self, filter: Filter) -> Result<Vec<WriteCount>, Failure> {
        ask!(self, Command::Look(Lookup::WriteCounts(filter)), WriteCounts)
    }

    pub async fn recorded(&self) -> Result<Contents, Failure> {
        ask!(self, Command::Look(Lookup::Contents), Contents)
    }

    pub async fn trend(&self, query: TrendQuery) -> Result<Trend, Failure> {
        ask!(self, Command::Look(Lookup::Trend(query)), Trend)
    }

    pub async fn samples(&self, query: SampleQuery) -> Result<SamplePage, Failure> {
        ask!(self, Command::Look(Lookup::Samples(query)), Samples)
    }

    /// One for each unit that the zone had in the period, the newest last.
    pub async fn summary(&self, query: SummaryQuery) -> Result<Vec<Summary>, Failure> {
        ask!(self, Command::Look(Lookup::Summary(query)), Summary)
    }
}

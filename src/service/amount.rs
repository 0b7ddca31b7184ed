//! Turns a change by an amount, typed as `+=10` or `-=10`, into an ordinary value to write.

use unicode_normalization::UnicodeNormalization;

use super::Service;
use crate::domain::{Edit, Failure, Freshness, Keys, Outcome, Proposal, Query, Report, Setting, Shape};

pub struct Amount {
    lowers: bool,
    /// As typed, without the sign.
    size: String,
}

impl Amount {
    /// `None` for any other value, `+10` and `-10` included. A Japanese keyboard's full-width signs count.
    pub fn parse(typed: &str) -> Option<Self> {
        let (sign, size) = typed.split_once(['=', '＝'])?;
        let lowers = match sign.trim().nfkc().collect::<String>().as_str() {
            "+" => false,
            "-" | "−" => true,
            _ => return None,
        };
        Some(Self { lowers, size: size.trim().into() })
    }

    /// The setting's new value, as [`Edit::value`] takes it.
    pub fn applied_to(&self, setting: &Setting) -> Result<String, String> {
        let Some((format, present)) = setting.format.as_ref().zip(setting.value) else {
            return Err(setting.missing.clone().unwrap_or_else(|| "there is no present value to change".into()));
        };
        if *format.shape != Shape::Number {
            return Err(format!("{} is not a number, so it cannot change by an amount", setting.name));
        }
        if !self.size.starts_with(|c: char| c.is_numeric() || ".,．，".contains(c)) {
            return Err("an amount follows without a sign, as in +=10 or -=10".into());
        }
        let size = format.parse(&self.size)?;
        let new = present.checked_add(if self.lowers { -size } else { size });
        new.map(|new| format.text(new)).ok_or_else(|| format!("{} does not fit in the register", self.size))
    }
}

impl Service {
    /// As [`Self::propose`], for a value that may be an [`Amount`]. The proposal's old value is the one that the amount
    /// was added to, so its order writes nothing once that has changed.
    pub async fn propose_typed(&self, edit: Edit) -> Result<Proposal, Box<Report>> {
        let Some(amount) = Amount::parse(&edit.value) else { return self.propose(edit).await };
        let setting = self.present(&edit).await?;
        let outcome = if setting.missing.is_some() { Outcome::Unreachable } else { Outcome::Refused };
        let value = amount.applied_to(&setting).map_err(|why| edit.stopped(outcome, &why))?;
        let proposal = self.propose(Edit { value, ..edit.clone() }).await?;
        if !setting.reading().is_some_and(|(format, value)| proposal.confirm().may_replace(format, value)) {
            return Err(edit.stopped(Outcome::Changed, &format!("{} has changed meanwhile", proposal.name)).into());
        }
        Ok(proposal)
    }

    async fn present(&self, edit: &Edit) -> Result<Setting, Box<Report>> {
        let query = Query { area: edit.area, ..Query::new(&edit.zone, Keys::of(&[&edit.key]), Freshness::Fresh) };
        let (outcome, why) = match self.settings(query).await.map(|mut zones| zones.pop().map(|zone| zone.settings)) {
            Ok(Some(Err(why))) | Err(Failure::Failed(why)) => (Outcome::Unreachable, why),
            Err(Failure::Refused(why)) => (Outcome::Refused, why),
            Ok(settings) => match settings.and_then(|settings| settings.ok()?.pop()) {
                Some(setting) => return Ok(setting),
                None => (Outcome::Refused, format!("it has no setting {:?}; `zonetop params` lists them", edit.key)),
            },
        };
        Err(edit.stopped(outcome, &why).into())
    }
}

//! The steps that can fail a case. An error says what was expected, and what came.

use std::path::Path;

use super::results::{as_tag_holds, show_result};
use super::{Run, STEP_TIME};
use crate::tag::{Status, Value};
use crate::workbench::bytes::{Pattern, difference, starts_with};
use crate::workbench::case::Check;

/// Sits out the driver's own short pauses, as before a write on a used connection.
const PATIENCE_STEPS: usize = 150;

impl Run<'_> {
    pub(super) async fn check(&mut self, check: &Check) -> Result<(), String> {
        match check {
            Check::Sent(pattern) => self.check_sent(pattern).await,
            Check::Tag {
                name,
                status,
                value,
            } => self.check_tag(name, *status, value.as_ref()).await,
            Check::Invalid(name) => match self.find(name).await {
                Ok(_) => Err(format!("the profile accepts the address \"{name}\"")),
                Err(_) => Ok(()),
            },
            Check::Logged(words) if self.journal.has_logged(words) => Ok(()),
            Check::Logged(words) => Err(format!("no log line holds \"{words}\"")),
            Check::File(path, expected) => self.check_file(path, expected.as_ref()),
        }
    }

    async fn check_sent(&mut self, pattern: &Pattern) -> Result<(), String> {
        self.wait_for(|run| run.sent.borrow().len() >= pattern.len())
            .await;
        let sent = &mut *self.sent.borrow_mut();
        if !starts_with(sent, pattern) || (pattern.is_empty() && !sent.is_empty()) {
            return Err(format!("the profile sent {}", difference(pattern, sent)));
        }
        sent.drain(..pattern.len());
        Ok(())
    }

    async fn check_tag(
        &mut self,
        name: &str,
        status: Status,
        value: Option<&Value>,
    ) -> Result<(), String> {
        let (key, tag) = self.find(name).await?;
        self.wait_for(|run| run.results.has_next(key)).await;
        let fits = |held: &Option<Value>| {
            value.is_none_or(|value| held.is_some() && as_tag_holds(&tag, value) == *held)
        };
        let actual = match self.results.next(key) {
            Some((got, held)) if got == status && fits(&held) => {
                self.journal
                    .script_error
                    .take_if(|_| status == Status::InternalError);
                return Ok(());
            }
            Some((Status::Good, None)) => "Good, of a write, which has no value".to_owned(),
            Some((got, held)) => show_result(got, held.as_ref()),
            None if self.results.is_awaited(key) => {
                "nothing yet: no read or write of it has ended, and no watch has seen a change"
                    .into()
            }
            None => "nothing: no step before reads, writes or watches a tag spelled so".into(),
        };
        Err(format!(
            "{name} has another result\n  expected  {}\n  actual    {actual}",
            show_result(status, value)
        ))
    }

    fn check_file(&self, path: &Path, expected: Option<&Pattern>) -> Result<(), String> {
        match (std::fs::read(self.setup.folder.join(path)), expected) {
            (Ok(held), Some(pattern))
                if held.len() != pattern.len() || !starts_with(&held, pattern) =>
            {
                Err(format!("the file holds {}", difference(pattern, &held)))
            }
            (Ok(_), None) => Err("the file exists".into()),
            (Err(error), Some(_)) => Err(format!("cannot read the file: {error}")),
            _ => Ok(()),
        }
    }

    async fn wait_for(&mut self, is_there: impl Fn(&Self) -> bool) {
        for _ in 0..PATIENCE_STEPS {
            if is_there(self) {
                break;
            }
            self.wait(STEP_TIME).await;
        }
    }
}

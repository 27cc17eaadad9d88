//! The steps that can fail a case. An error says what was expected, and what came.

use std::path::Path;

use super::results::{as_tag_holds, show_result};
use super::{CaseRun, STEP_TIME};
use crate::tag::{Status, Timestamp, Value};
use crate::workbench::bytes::{Pattern, difference, starts_with};
use crate::workbench::case::{Check, ExpectedResult};

/// Long enough for the driver's own short pauses, as before a write on a used connection.
const MAX_WAIT_STEPS: usize = 150;

impl CaseRun<'_> {
    pub(super) async fn check(&mut self, check: &Check) -> Result<(), String> {
        match check {
            Check::Sent(pattern) => self.check_sent(pattern).await,
            Check::Tag(name, expected) => self.check_tag(name, expected).await,
            Check::Invalid(name) => match self.find(name).await {
                Ok(_) => Err(format!("the profile accepts the address \"{name}\"")),
                Err(_) => Ok(()),
            },
            Check::Logged(words) if self.has_logged(words) => Ok(()),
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

    async fn check_tag(&mut self, name: &str, expected: &ExpectedResult) -> Result<(), String> {
        let (status, value) = (expected.status, expected.value.as_ref());
        let (key, tag) = self.find(name).await?;
        self.wait_for(|run| run.results.has_next(key)).await;
        let fits = |held: &Option<Value>| {
            value.is_none_or(|value| held.is_some() && as_tag_holds(&tag, value) == *held)
        };
        // The time is shown only where it is checked. Its text ends at milliseconds.
        let show_time = |time: Option<Timestamp>| match (expected.source_time, time) {
            (Some(_), Some(time)) => format!(" at {time}"),
            _ => String::new(),
        };
        let expected_time = show_time(expected.source_time);
        let actual = match self.results.next(key) {
            Some(got)
                if got.status == status
                    && fits(&got.value)
                    && show_time(got.source_time) == expected_time =>
            {
                self.history
                    .script_error
                    .take_if(|_| status == Status::InternalError);
                return Ok(());
            }
            Some(got) if got.is_of_write() && got.status == Status::Good => {
                "Good, of a write, which has no value".to_owned()
            }
            Some(got) => show_result(got.status, got.value.as_ref()) + &show_time(got.source_time),
            None if self.results.is_awaited(key) => {
                "nothing yet: no read or write of it has ended, and no watch has seen a change"
                    .into()
            }
            None => "nothing: no step before reads, writes or watches a tag spelled so".into(),
        };
        Err(format!(
            "{name} has another result\n  expected  {}{expected_time}\n  actual    {actual}",
            show_result(status, value)
        ))
    }

    /// The script's lines come from the trace, because the event log limits their rate.
    fn has_logged(&self, words: &str) -> bool {
        let in_event_log = || {
            self.log
                .events()
                .iter()
                .any(|event| event.message.contains(words))
        };
        self.history.has_logged(words) || in_event_log()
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
        for _ in 0..MAX_WAIT_STEPS {
            if is_there(self) {
                break;
            }
            self.wait(STEP_TIME).await;
        }
    }
}

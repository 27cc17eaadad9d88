//! A profile in File mode: runs the operations that it asks for until it completes the request.

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::addressing::ProfileAddressing;
use super::transaction::outcome_of;
use crate::driver::blocking::BlockingDevice;
use crate::driver::dispatch::{Failure, Job, JobResult};
use crate::driver::{TraceKind, Tracer};
use crate::project::suggest;
use crate::script::{Action, Event, Pending, Reply, Script};
use crate::tag::{Status, Timestamp};
use crate::transport::file::{Folder, Operation};

/// The rest wait for the next request, so that a busy folder cannot keep this one from ending.
const MAX_CHANGES_PER_REQUEST: usize = 1_000;

pub(super) struct FileDevice {
    pub script: Rc<Script>,
    pub addressing: ProfileAddressing,
    pub folder: Folder,
    pub tracer: Arc<Tracer>,
    /// The longest that the operations after one call may take.
    pub cap: Duration,
}

/// A handler's call, and the operations that followed it.
struct Round {
    reply: Reply,
    started_watch: bool,
    wrote: bool,
}

impl BlockingDevice for FileDevice {
    type Addressing = ProfileAddressing;

    fn addressing(&self) -> &ProfileAddressing {
        &self.addressing
    }

    fn perform(&mut self, job: &Job<()>) -> JobResult {
        self.addressing.deliver_input();
        let script = self.script.clone();
        let pending = job.pending(&script);
        match self.last_reply(pending) {
            Ok(reply) => outcome_of(&reply, pending, Timestamp::now()),
            Err(failure) => JobResult::Failed(failure),
        }
    }
}

impl FileDevice {
    /// Changes come before a read. One that ends without tags leaves the request open.
    ///
    /// They never come before a write: no result could tell whether the profile had carried it out.
    fn last_reply(&mut self, pending: Pending) -> Result<Reply, Failure> {
        let leaves_open = |reply: &Reply| reply.action == Action::Complete && reply.tags.is_empty();
        let changes_end = Instant::now() + self.cap;
        for _ in 0..MAX_CHANGES_PER_REQUEST {
            let has_turn = pending.write.is_none() && Instant::now() < changes_end;
            let Some(change) = has_turn.then(|| self.folder.next_change()).flatten() else {
                break;
            };
            let event = Event::FileChange {
                change: change.kind,
                path: &change.path,
                skipped: &change.skipped,
            };
            let reply = self.round(event, pending)?.reply;
            if !leaves_open(&reply) {
                return Ok(reply);
            }
        }
        let round = self.round(Event::Request, pending)?;
        // Asking again after a write has been carried out would repeat it.
        let is_done = round.wrote && pending.write.is_some();
        if round.started_watch && leaves_open(&round.reply) && !is_done {
            return Ok(self.round(Event::Request, pending)?.reply);
        }
        Ok(round.reply)
    }

    fn round(&mut self, event: Event, pending: Pending) -> Result<Round, Failure> {
        let call = |event: Event| {
            let reply = self.script.handle(event, Some(pending));
            reply.map_err(|error| Failure::new(Status::InternalError, error))
        };
        let end = Instant::now() + self.cap;
        let mut round = Round {
            reply: call(event)?,
            started_watch: false,
            wrote: false,
        };
        while let Action::Operate { operation, path } = &round.reply.action {
            if Instant::now() > end {
                let cause = format!(
                    "the profile asked for operations for {} s without completing; look for a loop",
                    self.cap.as_secs()
                );
                return Err(Failure::new(Status::InternalError, cause));
            }
            let (name, operation) = find_operation(operation)?;
            let path = self.folder.path_or_default(operation, path).to_owned();
            let done = self.folder.operate(operation, &path, &round.reply.data);
            round.started_watch |= done.is_ok() && operation == Operation::AsyncWatchDir;
            round.wrote |= matches!(
                operation,
                Operation::WriteFile
                    | Operation::WriteLine
                    | Operation::CreateFile
                    | Operation::MoveFile
                    | Operation::DeleteFile
            );
            let result = &done
                .as_ref()
                .map_or_else(ToString::to_string, |_| "Success".to_owned());
            let data = done.as_deref().unwrap_or_default();
            self.tracer.note(|| TraceKind::FileOperation {
                operation: name.into(),
                path: path.clone(),
                result: result.clone(),
                given: TraceKind::clip(&round.reply.data),
                bytes: TraceKind::clip(data),
            });
            round.reply = call(Event::FileOperation {
                operation: name,
                result,
                path: &path,
                data,
            })?;
        }
        Ok(round)
    }
}

fn find_operation(name: &str) -> Result<(&'static str, Operation), Failure> {
    let found = Operation::NAMED
        .into_iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.ok_or_else(|| {
        let cure = suggest(name, Operation::NAMED.map(|(known, _)| known));
        Failure::new(
            Status::InternalError,
            format!("the profile asked for the operation \"{name}\"; {cure}"),
        )
    })
}

//! A profile in File mode: runs the operations that it asks for until it completes the request.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::addressing::ProfileAddressing;
use super::request::{longest_attempt, result_of};
use crate::driver::blocking::BlockingDevice;
use crate::driver::context::DeviceContext;
use crate::driver::dispatch::{Failure, Job, JobResult, ScriptFailure};
use crate::driver::watchdog::Watchdog;
use crate::driver::{DeviceStatus, TraceKind, Tracer};
use crate::project::{ConnectionSettings, suggest};
use crate::script::{Action, Event, Pending, Reply, Script};
use crate::tag::Status;
use crate::transport::file::{Folder, Operation};

/// The rest wait for the next request, so that a busy folder cannot keep this one from ending.
const MAX_CHANGES_PER_REQUEST: usize = 1_000;

pub(super) struct FileDevice {
    script: Rc<Script>,
    addressing: ProfileAddressing,
    folder: Folder,
    tracer: Arc<Tracer>,
    device_status: Arc<DeviceStatus>,
    watchdog: Watchdog,
    /// One operation that takes longer counts as hanging: as long as a silent device is waited for.
    longest_operation: Duration,
    /// The longest that the operations after one call may take.
    longest_round: Duration,
}

struct Request<'a> {
    job: &'a Job<()>,
    pending: Pending<'a>,
    has_changed_a_file: Cell<bool>,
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
        let request = Request {
            job,
            pending: job.pending(&script),
            has_changed_a_file: Cell::new(false),
        };
        self.folder.begin_request();
        let reply = match self.last_reply(&request) {
            Ok(reply) => reply,
            Err(failure) => {
                let close = || self.folder.abort_request();
                self.watchdog
                    .watch("closing the files", self.longest_operation, close);
                return JobResult::Failed(failure);
            }
        };
        let mut result = result_of(&reply, request.pending);
        if let JobResult::Failed(failure) = &mut result {
            // Profiles fail while they wait for a file, which a pause could make them miss.
            failure.script = None;
        }
        job.attach_reply(reply);
        result
    }
}

impl FileDevice {
    pub(super) fn new(
        script: Rc<Script>,
        addressing: ProfileAddressing,
        folder: Folder,
        settings: &ConnectionSettings,
        context: &DeviceContext,
    ) -> Self {
        Self {
            script,
            addressing,
            folder,
            tracer: context.tracer.clone(),
            device_status: context.device_status.clone(),
            watchdog: context.watchdog.clone(),
            longest_operation: settings.request_timeout * settings.attempts,
            longest_round: longest_attempt(settings.request_timeout),
        }
    }

    /// Changes come before a read. One that ends without tags leaves the request open.
    ///
    /// They never come before a write: no result could tell whether the profile had carried it out.
    fn last_reply(&mut self, request: &Request) -> Result<Reply, Failure> {
        let leaves_open =
            |reply: &Reply| reply.action == Action::Complete && reply.tags.answers.is_empty();
        let is_write = request.job.is_write();
        let changes_end = Instant::now() + self.longest_round;
        for _ in 0..MAX_CHANGES_PER_REQUEST {
            if is_write || Instant::now() >= changes_end {
                break;
            }
            let look = || self.folder.next_change();
            let what = "looking at the watched folder";
            let Some(change) = self.watchdog.watch(what, self.longest_operation, look) else {
                break;
            };
            let event = Event::FileChange {
                change: change.kind,
                path: &change.path,
                skipped: &change.skipped,
            };
            let reply = self.round(event, request)?.reply;
            if !leaves_open(&reply) {
                return Ok(reply);
            }
        }
        let round = self.round(Event::Request, request)?;
        // Asking again after a write has been carried out would repeat it.
        let is_done = round.wrote && is_write;
        if round.started_watch && leaves_open(&round.reply) && !is_done {
            return Ok(self.round(Event::Request, request)?.reply);
        }
        Ok(round.reply)
    }

    fn round(&mut self, event: Event, request: &Request) -> Result<Round, Failure> {
        let mut end = Instant::now() + self.longest_round;
        let mut round = Round {
            reply: self.script.handle(event, Some(request.pending))?,
            started_watch: false,
            wrote: false,
        };
        while let Action::Operate { operation, path } = &round.reply.action {
            let started_at = Instant::now();
            if started_at > end {
                return Err(self.endless_operations());
            }
            let (name, operation) = find_operation(operation)?;
            let path = self.folder.path_or_default(operation, path).to_owned();
            let done = self.operate(request, (name, operation), &path, &round.reply.data)?;
            // An operation that hung has been reported as that, and is no sign of a loop.
            end += Some(started_at.elapsed())
                .filter(|took| *took > self.longest_operation)
                .unwrap_or_default();
            round.started_watch |= done.is_ok() && operation == Operation::AsyncWatchDir;
            round.wrote |= matches!(
                operation,
                Operation::WriteFile
                    | Operation::WriteLine
                    | Operation::CreateFile
                    | Operation::MoveFile
                    | Operation::DeleteFile
            );
            let result = done.as_ref().err().map_or("Success", String::as_str);
            let data = done.as_deref().unwrap_or_default();
            self.tracer.trace(|| TraceKind::FileOperation {
                operation: name.into(),
                path: path.clone(),
                result: result.into(),
                given: TraceKind::clip(&round.reply.data),
                bytes: TraceKind::clip(data),
            });
            let event = Event::FileOperation {
                operation: name,
                result,
                path: &path,
                data,
            };
            round.reply = self.script.handle(event, Some(request.pending))?;
        }
        Ok(round)
    }

    /// The inner result is for the profile. The outer error ends a request that has become too late.
    fn operate(
        &mut self,
        request: &Request,
        (name, operation): (&str, Operation),
        path: &str,
        data: &[u8],
    ) -> Result<Result<Vec<u8>, String>, Failure> {
        let refusal = Cell::new(None);
        let may_change = || {
            let checked = request.check_may_change(&self.device_status);
            checked
                .map_err(|failure| refusal.set(Some(failure)))
                .is_ok()
        };
        let done = self.watchdog.watch(
            format!("{name} of \"{path}\""),
            self.longest_operation,
            || self.folder.operate_if(operation, path, data, &may_change),
        );
        match refusal.take() {
            Some(failure) => Err(failure),
            None => Ok(done.map_err(|error| error.to_string())),
        }
    }

    fn endless_operations(&self) -> Failure {
        let cause = format!(
            "the profile asked for operations for {} s without completing; look for a loop",
            self.longest_round.as_secs()
        );
        Failure {
            script: Some(ScriptFailure::Overrun),
            ..Failure::new(Status::InternalError, cause)
        }
    }
}

impl Request<'_> {
    /// Called just before each change to a file.
    fn check_may_change(&self, device: &DeviceStatus) -> Result<(), Failure> {
        if device.is_abandoned() || self.job.is_given_up() {
            let cause = "a file operation hung, so it was not carried out to its end";
            return Err(Failure::new(Status::NoCommunication, cause));
        }
        // Once a file has been changed, stopping half way would be worse than ending late.
        let is_late = (self.job.deadline()).is_some_and(|end| tokio::time::Instant::now() >= end);
        if is_late && !self.has_changed_a_file.get() {
            return Err(Failure::new(
                Status::Timeout,
                "its client had stopped waiting",
            ));
        }
        self.has_changed_a_file.set(true);
        Ok(())
    }
}

fn find_operation(name: &str) -> Result<(&'static str, Operation), Failure> {
    let found = Operation::NAMED
        .into_iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.ok_or_else(|| {
        let fix = suggest(name, Operation::NAMED.map(|(known, _)| known));
        Failure::new(
            Status::InternalError,
            format!("the profile asked for the operation \"{name}\"; {fix}"),
        )
    })
}

//! One run of one case: its steps, taken in turn on a device that is a mock.

mod checks;
mod results;

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use self::results::{ResultQueues, UncheckedResult, as_tag_holds};
use super::case::{Case, Step};
use super::failure::CaseFailure;
use super::split::Split;
use super::trace_history::TraceHistory;
use crate::driver::{TestDevice, show_bytes};
use crate::events::EventLog;
use crate::hub::{self, Delivery, Node, Sink, Tag, Watch, Write};
use crate::project::{FileLocation, Project};
use crate::tag::{ScanRate, Value};
use crate::transport::{self, ConnectionState, Framing, Incoming, Mock, MockEvent, Transport};

/// The clock is paused, so this passes only once the engine has nothing left to do.
const STEP_TIME: Duration = Duration::from_millis(1);
/// Of what was sent and not yet expected.
const MAX_UNCHECKED_BYTES: usize = 1 << 20;

/// What every run of a case starts from.
pub(super) struct CaseSetup<'a> {
    pub project: Project,
    /// The device's base folder.
    pub folder: &'a Path,
    /// Validated before the first step, as a device's configured tags are.
    pub tags: &'a [String],
}

struct CaseRun<'a> {
    setup: &'a CaseSetup<'a>,
    split: Split,
    device: TestDevice,
    sent: Rc<RefCell<Vec<u8>>>,
    /// By name, each with its key in `results`. Held to the end, so that each is validated once.
    tags: foldhash::HashMap<String, (u32, Tag)>,
    results: Arc<ResultQueues>,
    watches: Vec<Watch>,
    history: TraceHistory,
    log: &'a EventLog,
}

/// Call it on a `LocalSet` with a paused clock. A case that passes may leave warnings.
pub(super) async fn run_case(
    setup: &CaseSetup<'_>,
    case: &Case,
    split: Split,
    log: &EventLog,
) -> Result<Vec<String>, CaseFailure> {
    let sent = Rc::<RefCell<Vec<u8>>>::default();
    let gathered = sent.clone();
    let device = TestDevice::start(&setup.project, move |event| {
        if let (MockEvent::Sent(bytes), gathered) = (event, &mut *gathered.borrow_mut())
            && gathered.len() < MAX_UNCHECKED_BYTES
        {
            gathered.extend(bytes);
        }
        Vec::new()
    });
    let mut run = CaseRun {
        setup,
        split,
        device,
        sent,
        tags: Default::default(),
        results: Arc::default(),
        watches: Vec::new(),
        history: TraceHistory::default(),
        log,
    };
    match run.take_all(case).await {
        Ok(()) => Ok(run.unchecked_failures()),
        Err((place, problem)) => Err(CaseFailure::new(place, problem, split, run.history)),
    }
}

impl CaseSetup<'_> {
    pub(super) fn uses_datagrams(&self) -> bool {
        transport::create(&self.project.channels[0].devices[0].connection, false)
            .is_ok_and(|transport| transport.capabilities().framing == Framing::Datagrams)
    }
}

impl CaseRun<'_> {
    async fn take_all(&mut self, case: &Case) -> Result<(), (FileLocation, String)> {
        self.start().await?;
        for (place, step) in &case.steps {
            let taken = self.take(step).await;
            taken.map_err(|problem| (place.clone(), problem))?;
        }
        let problem = match (&self.sent.borrow()[..], &self.history.script_error) {
            ([], None) => return Ok(()),
            (_, Some(error)) => format!("no step expects this script error: {error}"),
            (bytes, None) => format!(
                "no step expects these bytes:\n  sent      {}",
                show_bytes(bytes)
            ),
        };
        Err((case.place.clone(), problem))
    }

    /// These fail no case: one that is about a write's bytes need not answer it as the device would.
    fn unchecked_failures(&self) -> Vec<String> {
        let warning = |(name, (key, _)): (&String, &(u32, Tag))| {
            let status = self.results.failed_write(*key)?;
            Some(format!(
                "a write of {name:?} ended as {status}, which no step checks; if that is meant, add {{ tag = {name:?}, status = \"{status}\" }}"
            ))
        };
        self.tags.iter().filter_map(warning).collect()
    }

    async fn start(&mut self) -> Result<(), (FileLocation, String)> {
        if let Some(line) = self
            .device
            .line
            .as_ref()
            .filter(|line| line.capabilities().listens)
        {
            line.push(Incoming::Connected);
        }
        self.wait(STEP_TIME).await;
        if let Some(error) = self.device.errors.first()
            && error.place.file.starts_with("profiles/")
        {
            return Err((error.place.clone(), error.message.clone()));
        }
        for name in self.setup.tags {
            // A configured tag that is refused stops no other.
            self.find(name).await.ok();
        }
        Ok(())
    }

    async fn take(&mut self, step: &Step) -> Result<(), String> {
        let is_done_by_device = matches!(
            step,
            Step::Reply(_) | Step::Push(_) | Step::Wait(_) | Step::Connect | Step::Disconnect
        );
        // A case need not know of that pause, unless it is about what the device does in it.
        if let Some(time) = self.device.held_for().filter(|_| !is_done_by_device) {
            self.wait(time + STEP_TIME).await;
        }
        match step {
            Step::Check(check) => return self.check(check).await,
            Step::Read(names) => self.read(names).await?,
            Step::Watch(names, rate, delivery) => self.watch(names, *rate, *delivery).await?,
            Step::Write(name, value) => self.write(name, value).await?,
            Step::Reply(bytes) => self.send(self.connected_line()?, bytes),
            Step::Push(bytes) => self.send(self.line()?, bytes),
            Step::Wait(time) => self.wait(*time).await,
            Step::Connect if self.line()?.capabilities().listens => {
                self.line()?.push(Incoming::Connected)
            }
            Step::Connect => {
                return Err("only in Server mode does the device connect; remove this step".into());
            }
            Step::Disconnect => self.connected_line()?.push(Incoming::Closed),
            Step::Offline(is_offline) => self.line()?.refuse(*is_offline),
            Step::PutFile(path, content) => self
                .put_file(path, content)
                .map_err(|error| format!("cannot write the file: {error}"))?,
            Step::DeleteFile(path) => std::fs::remove_file(self.setup.folder.join(path))
                .map_err(|error| format!("cannot delete the file: {error}"))?,
        }
        self.wait(STEP_TIME).await;
        Ok(())
    }

    async fn read(&mut self, names: &[String]) -> Result<(), String> {
        let (keys, tags): (Vec<_>, Vec<_>) = self.ask_all(names).await?.into_iter().unzip();
        let (reading, results) = (hub::read(&tags, Duration::ZERO, None), self.results.clone());
        tokio::spawn(async move {
            for (key, sample) in keys.into_iter().zip(reading.await) {
                results.add(key, UncheckedResult::of_read(&sample));
            }
        });
        Ok(())
    }

    async fn watch(
        &mut self,
        names: &[String],
        rate: ScanRate,
        delivery: Delivery,
    ) -> Result<(), String> {
        let sink: Arc<dyn Sink> = self.results.clone();
        for (key, tag) in self.ask_all(names).await? {
            let watch = tag.watch(&sink, key, rate, delivery);
            self.watches.push(watch);
        }
        Ok(())
    }

    async fn write(&mut self, name: &str, value: &Value) -> Result<(), String> {
        let (key, tag) = self.ask(name).await?;
        let value = as_tag_holds(&tag, value).unwrap_or_else(|| value.clone());
        let write = Write::new(tag, value);
        let (writing, results) = (hub::write(&[write], None), self.results.clone());
        tokio::spawn(async move {
            results.add(key, UncheckedResult::of_write(writing.results().await[0]))
        });
        Ok(())
    }

    fn send(&self, line: &Mock, bytes: &[u8]) {
        for piece in self.split.apply(bytes) {
            line.push(Incoming::Data(piece.into()));
        }
    }

    fn put_file(&self, path: &Path, content: &[u8]) -> std::io::Result<()> {
        let path = self.setup.folder.join(path);
        std::fs::create_dir_all(path.parent().unwrap_or(self.setup.folder))?;
        std::fs::write(path, content)
    }

    /// Reads the trace meanwhile: one that is left unread drops events, a script error among them.
    async fn wait(&mut self, time: Duration) {
        let (trace, history) = (&mut self.device.trace, &mut self.history);
        let follow = async {
            while let Some(event) = trace.recv().await {
                history.note(event.what);
                history.catch_up(trace);
            }
        };
        timeout(time, follow).await.ok();
        history.catch_up(trace);
    }

    async fn ask_all(&mut self, names: &[String]) -> Result<Vec<(u32, Tag)>, String> {
        let mut tags = Vec::new();
        for name in names {
            tags.push(self.ask(name).await?);
        }
        Ok(tags)
    }

    /// Finds a tag from which results are to come.
    async fn ask(&mut self, name: &str) -> Result<(u32, Tag), String> {
        let (key, tag) = self.find(name).await?;
        self.results.await_from(key);
        Ok((key, tag))
    }

    async fn find(&mut self, name: &str) -> Result<(u32, Tag), String> {
        if let Some(known) = self.tags.get(name) {
            return Ok(known.clone());
        }
        let path = self.device.path_of(name);
        let found = self
            .device
            .hub
            .resolve([path.as_str()])
            .nodes(None)
            .await
            .pop();
        self.history.catch_up(&mut self.device.trace);
        let Some(Ok(Node::Tag(tag))) = found else {
            return Err(format!(
                "the profile refuses the address \"{name}\"; if it needs a type, write \"{name}@Word\""
            ));
        };
        let known = (self.tags.len() as u32, tag);
        self.tags.insert(name.to_owned(), known.clone());
        Ok(known)
    }

    fn line(&self) -> Result<&Mock, String> {
        let line = self.device.line.as_ref();
        line.ok_or_else(|| "a profile in File mode has no connection; use a `file` step".into())
    }

    fn connected_line(&self) -> Result<&Mock, String> {
        let connected =
            Some(self.line()?).filter(|line| line.state() == ConnectionState::Connected);
        connected.ok_or_else(|| {
            "no connection is open; `read` or `write` first, or use `push` for a greeting".into()
        })
    }
}

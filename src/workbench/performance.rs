//! One run of one case.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::sleep;

use super::bytes::{Pattern, filled_from, starts_with};
use super::case::{Case, Check, Step};
use super::failure::{Cut, Failure};
use crate::driver::{Happening, Rehearsal, show_bytes};
use crate::hub::{self, Delivery, Node, Sink, Tag, Update, Watch, Write};
use crate::project::{Place, Project};
use crate::tag::{DataType, Status, TagType, Value};
use crate::transport::{Deed, Incoming, Mock, State, Transport};

/// The clock is paused, so this passes only once the engine has nothing left to do.
const STEP_TIME: Duration = Duration::from_millis(1);
/// Of what was sent and not yet expected, and of each tag's unchecked results.
const MAX_UNCHECKED: usize = 1 << 20;
const CHECK_PATIENCE_STEPS: usize = 150;
const MAX_TRACE_EVENTS: usize = 10_000;

struct Performance {
    device: Rehearsal,
    folder: PathBuf,
    cut: Cut,
    sent: Rc<RefCell<Vec<u8>>>,
    /// Held for the whole case, so that each address is validated once.
    tags: Vec<(String, Tag)>,
    results: Arc<Results>,
    watches: Vec<Watch>,
    trace: VecDeque<Happening>,
    /// A script error that no step has expected.
    script_error: Option<String>,
}

/// For each tag, by its place in `tags`: results that no step has checked yet.
#[derive(Default)]
struct Results(Mutex<foldhash::HashMap<u32, VecDeque<TagResult>>>);

type TagResult = (Status, Option<Value>);

/// `folder` is the device's base folder. Call it on a `LocalSet` with a paused clock.
pub(super) async fn perform(
    project: &Project,
    folder: PathBuf,
    case: &Case,
    cut: Cut,
) -> Result<(), Failure> {
    let sent = Rc::<RefCell<Vec<u8>>>::default();
    let gathered = sent.clone();
    let device = Rehearsal::start(project, move |deed| {
        if let (Deed::Sent(bytes), gathered) = (deed, &mut *gathered.borrow_mut())
            && gathered.len() < MAX_UNCHECKED
        {
            gathered.extend(bytes);
        }
        Vec::new()
    });
    let (tags, watches, trace) = Default::default();
    let mut performance = Performance {
        device,
        folder,
        cut,
        sent,
        tags,
        results: Arc::default(),
        watches,
        trace,
        script_error: None,
    };
    let ended = performance.run(case).await;
    ended.map_err(|(place, problem)| Failure {
        place,
        problem,
        cut,
        trace: performance.trace.into(),
    })
}

impl Performance {
    async fn run(&mut self, case: &Case) -> Result<(), (Place, String)> {
        if let Some(line) = self.device.line.as_ref().filter(|line| line.listens()) {
            line.push(Incoming::Connected);
        }
        self.settle().await;
        if let Some(fault) = self
            .device
            .faults
            .first()
            .filter(|fault| fault.place.file.starts_with("profiles/"))
        {
            return Err((fault.place.clone(), fault.message.clone()));
        }
        for (place, step) in &case.steps {
            self.take(step)
                .await
                .map_err(|problem| (place.clone(), problem))?;
        }
        let at_end = |problem| Err((case.place.clone(), problem));
        match (&self.sent.borrow()[..], &self.script_error) {
            ([], None) => Ok(()),
            (_, Some(error)) => at_end(format!("no step expects this script error: {error}")),
            (unexpected, None) => at_end(format!(
                "no step expects these bytes:\n  sent      {}",
                show_bytes(unexpected)
            )),
        }
    }

    async fn take(&mut self, step: &Step) -> Result<(), String> {
        match step {
            Step::Check(check) => {
                self.await_subject(check).await;
                return self.check(check).await;
            }
            Step::Read(names) => {
                let (keys, tags): (Vec<_>, Vec<_>) =
                    self.find_all(names).await?.into_iter().unzip();
                let (reading, results) =
                    (hub::read(&tags, Duration::ZERO, None), self.results.clone());
                tokio::spawn(async move {
                    let samples = keys.into_iter().zip(reading.await);
                    samples
                        .for_each(|(key, sample)| results.add(key, (sample.status, sample.value)));
                });
            }
            Step::Watch(names, rate) => {
                let sink: Arc<dyn Sink> = self.results.clone();
                let tags = self.find_all(names).await?;
                self.watches.extend(
                    tags.iter()
                        .map(|(key, tag)| tag.watch(&sink, *key, *rate, Delivery::Changes)),
                );
            }
            Step::Write(name, value) => {
                let (key, tag) = self.find(name).await?;
                let value = as_tag_holds(&tag, value).unwrap_or_else(|| value.clone());
                let (writing, results) = (
                    hub::write(
                        &[Write {
                            tag,
                            value,
                            first_element: None,
                        }],
                        None,
                    ),
                    self.results.clone(),
                );
                tokio::spawn(async move { results.add(key, (writing.results().await[0], None)) });
            }
            Step::Send { bytes, is_reply } => {
                let line = if *is_reply {
                    self.connected_line()?
                } else {
                    self.line()?
                };
                self.cut
                    .apply(bytes)
                    .into_iter()
                    .for_each(|piece| line.push(Incoming::Data(piece.into())));
            }
            Step::Wait(time) => sleep(*time).await,
            Step::Connect => match self.line()? {
                line if line.listens() => line.push(Incoming::Connected),
                _ => {
                    return Err(
                        "only in Server mode does the device connect; remove this step".into(),
                    );
                }
            },
            Step::Disconnect => self.connected_line()?.push(Incoming::Closed),
            Step::Offline(is_offline) => self.line()?.refuse(*is_offline),
            Step::PutFile(path, content) => {
                let path = self.folder.join(path);
                let folder_made = std::fs::create_dir_all(path.parent().unwrap_or(&self.folder));
                folder_made
                    .and_then(|()| std::fs::write(path, content))
                    .map_err(|error| format!("cannot write the file: {error}"))?;
            }
            Step::DeleteFile(path) => std::fs::remove_file(self.folder.join(path))
                .map_err(|error| format!("cannot delete the file: {error}"))?,
        }
        self.settle().await;
        Ok(())
    }

    /// Sits out the driver's own short pauses, as before a write on a used connection.
    async fn await_subject(&mut self, check: &Check) {
        for _ in 0..CHECK_PATIENCE_STEPS {
            let is_there = match check {
                Check::Sent(pattern) => self.sent.borrow().len() >= pattern.len(),
                Check::Tag { name, .. } => {
                    let key = self.tags.iter().position(|(known, _)| known == name);
                    key.is_none_or(|key| {
                        self.results
                            .0
                            .lock()
                            .get(&(key as u32))
                            .is_some_and(|results| !results.is_empty())
                    })
                }
                _ => true,
            };
            if is_there {
                break;
            }
            self.settle().await;
        }
    }

    async fn check(&mut self, check: &Check) -> Result<(), String> {
        match check {
            Check::Sent(pattern) => {
                let sent = &mut *self.sent.borrow_mut();
                if !starts_with(sent, pattern) {
                    return Err(other_bytes("the profile sent other bytes", pattern, sent));
                }
                sent.drain(..pattern.len());
                Ok(())
            }
            Check::Tag {
                name,
                status,
                value,
            } => self.check_tag(name, *status, value.as_ref()).await,
            Check::Invalid(name) => match self.find(name).await {
                Ok(_) => Err(format!("the profile accepts the address \"{name}\"")),
                Err(_) => Ok(()),
            },
            Check::Logged(words) => {
                let has_words = |event: &Happening| matches!(event, Happening::Log { line } if line.contains(words));
                self.trace
                    .iter()
                    .any(has_words)
                    .then_some(())
                    .ok_or_else(|| format!("no log line holds \"{words}\""))
            }
            Check::File(path, expected) => {
                match (std::fs::read(self.folder.join(path)), expected) {
                    (Ok(content), Some(pattern))
                        if content.len() != pattern.len() || !starts_with(&content, pattern) =>
                    {
                        Err(other_bytes("the file holds other bytes", pattern, &content))
                    }
                    (Ok(_), None) => Err("the file exists".into()),
                    (Err(error), Some(_)) => Err(format!("cannot read the file: {error}")),
                    _ => Ok(()),
                }
            }
        }
    }

    async fn check_tag(
        &mut self,
        name: &str,
        status: Status,
        value: Option<&Value>,
    ) -> Result<(), String> {
        let (key, tag) = self.find(name).await?;
        let show = |status, value: Option<&Value>| match value {
            Some(Value::Text(text)) => format!("{text:?} {status}"),
            Some(value) => format!("{value} {status}"),
            None => format!("{status}"),
        };
        let actual = match self
            .results
            .0
            .lock()
            .get_mut(&key)
            .and_then(VecDeque::pop_front)
        {
            Some((got, held))
                if got == status
                    && value.is_none_or(|value| {
                        held.is_some() && as_tag_holds(&tag, value) == held
                    }) =>
            {
                self.script_error
                    .take_if(|_| status == Status::InternalError);
                return Ok(());
            }
            Some((got, held)) => show(got, held.as_ref()),
            None => "nothing yet: no read or write of it has ended, and no watch has seen a change"
                .to_owned(),
        };
        Err(format!(
            "{name} has another result\n  expected  {}\n  actual    {actual}",
            show(status, value)
        ))
    }

    async fn find_all(&mut self, names: &[String]) -> Result<Vec<(u32, Tag)>, String> {
        let mut tags = Vec::new();
        for name in names {
            tags.push(self.find(name).await?);
        }
        Ok(tags)
    }

    async fn find(&mut self, name: &str) -> Result<(u32, Tag), String> {
        if let Some(key) = self.tags.iter().position(|(known, _)| known == name) {
            return Ok((key as u32, self.tags[key].1.clone()));
        }
        let found = self
            .device
            .hub
            .resolve([self.device.path_of(name).as_str()])
            .nodes(None)
            .await
            .pop();
        self.gather_trace();
        let Some(Ok(Node::Tag(tag))) = found else {
            return Err(format!(
                "the profile refuses the address \"{name}\"; if it needs a type, write \"{name}@Word\""
            ));
        };
        self.tags.push((name.to_owned(), tag.clone()));
        Ok((self.tags.len() as u32 - 1, tag))
    }

    fn line(&self) -> Result<&Mock, String> {
        self.device
            .line
            .as_ref()
            .ok_or_else(|| "a profile in File mode has no connection; use a `file` step".into())
    }

    fn connected_line(&self) -> Result<&Mock, String> {
        let connected = Some(self.line()?).filter(|line| line.state() == State::Connected);
        connected.ok_or_else(|| {
            "no connection is open; `read` or `write` first, or use `push` for a greeting".into()
        })
    }

    async fn settle(&mut self) {
        sleep(STEP_TIME).await;
        self.gather_trace();
    }

    fn gather_trace(&mut self) {
        while let Some(event) = self.device.trace.try_recv() {
            if let Happening::Handler {
                line,
                result,
                failed: true,
                ..
            } = &event.what
            {
                self.script_error = Some(format!("line {line}: {result}"));
            }
            if self.trace.len() == MAX_TRACE_EVENTS {
                self.trace.pop_front();
            }
            self.trace.push_back(event.what);
        }
    }
}

impl Results {
    fn add(&self, key: u32, result: TagResult) {
        let mut all = self.0.lock();
        let waiting = all.entry(key).or_default();
        if waiting.len() < MAX_UNCHECKED {
            waiting.push_back(result);
        }
    }
}

impl Sink for Results {
    fn deliver(&self, updates: &[Update]) {
        for Update { key, sample } in updates {
            self.add(*key, (sample.status, sample.value.clone()));
        }
    }
}

/// Exact, but that a Float is the nearest one, and that a Date or a QWord may be text.
fn as_tag_holds(tag: &Tag, value: &Value) -> Option<Value> {
    let tag_type @ TagType { element, .. } = tag.info().tag_type?;
    let convert = |value: &Value| match (element, value) {
        (DataType::Float, Value::F64(_)) | (DataType::Date | DataType::QWord, Value::Text(_)) => {
            element.coerce(value)
        }
        _ => element.accept(value),
    };
    tag_type.convert(value, convert).ok()
}

fn other_bytes(problem: &str, pattern: &Pattern, actual: &[u8]) -> String {
    let expected = filled_from(pattern, actual);
    let same = expected
        .iter()
        .zip(actual)
        .take_while(|(a, b)| a == b)
        .count();
    let shown = if actual.is_empty() {
        "nothing".to_owned()
    } else {
        show_bytes(actual)
    };
    format!(
        "{problem}, from byte {same} on\n  expected  {}\n  actual    {shown}",
        show_bytes(&expected)
    )
}

//! Whole devices on a paused clock, with a mock in place of the socket.

mod backoff;
mod connections;
mod file_mode;
mod limits;
mod live;
mod peer;
mod polling;
mod protocols;
mod pushed;
mod reconnects;
mod silence;
mod simulator;
mod writes;

use std::sync::Arc;
use std::time::Duration;

use tempfile::TempDir;
use tokio::time::{Instant, sleep};

use self::peer::{Peer, text};
use super::TestDevice;
use super::config::DeviceConfig;
use super::context::DeviceContext;
use crate::events::testing::Captured;
use crate::hub::testing::{Recorder, write_of};
use crate::hub::{self, Hub, Node, Tag, Watch};
use crate::project::testing::home_with;
use crate::project::{ConfigError, Project};
use crate::script::testing::profile;
use crate::tag::{Sample, Status, Value};
use crate::transport::Incoming;

/// Asks `?a,b` and takes `1,2;` in any pieces; writes `a=1` and takes `;`.
const ASKING: &str = "
    const bytes = text => [...text].map(c => c.charCodeAt(0));
    let heard = '';
    function onTagsRequest({ type, tags }) {
        heard = '';
        const request = type === 'Write' ? `${tags[0].address}=${tags[0].value}` : '?' + tags.map(tag => tag.address);
        return { action: 'Receive', data: bytes(request) };
    }
    function onData({ type, tags, data }) {
        heard += String.fromCharCode(...data);
        if (!tags) { log('unsolicited ' + heard); heard = ''; return { action: 'Complete' }; }
        if (heard === 'fail') return { action: 'Fail' };
        if (heard === 'throw') throw new Error('asked to');
        if (!heard.endsWith(';')) return { action: 'Receive' };
        const values = heard.slice(0, -1).split(',');
        if (type === 'Read') tags.forEach((tag, i) => tag.value = tag.arrayColumns ? values : values[i]);
        return { action: 'Complete', tags };
    }";

const SOCKET: &str = "host = 'device'\nport = 1";

/// One running device, `C.D`.
struct Fixture {
    hub: Hub,
    context: DeviceContext,
    device: Peer,
    errors: Vec<ConfigError>,
    log: Captured,
    home: TempDir,
}

struct Watched {
    recorder: Arc<Recorder>,
    _watch: Watch,
}

/// Runs a test where a device's task can be spawned.
fn run(test: impl Future<Output = ()>) {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .start_paused(true)
        .build();
    tokio::task::LocalSet::new().block_on(&runtime.unwrap(), test);
}

async fn pass(millis: u64) {
    sleep(Duration::from_millis(millis)).await;
}

fn word(value: u16) -> Result<Value, Status> {
    Ok(Value::U16(value))
}

fn outcome(sample: Sample) -> Result<Value, Status> {
    sample.value.ok_or(sample.status)
}

/// Answers 1 for each address that is read, and accepts each write.
fn ones(request: &str) -> Vec<Incoming> {
    vec![text(
        &(request
            .split(',')
            .map(|_| "1")
            .collect::<Vec<_>>()
            .join(",")
            + ";"),
    )]
}

impl Fixture {
    /// A device that answers [`ASKING`] with ones. `settings` are the device's keys.
    fn asking(settings: &str) -> Self {
        let fixture = Self::scripted(ASKING, settings);
        fixture.device.respond(ones);
        fixture
    }

    fn scripted(script: &str, settings: &str) -> Self {
        Self::new(script, "profile = 'test'", &format!("{SOCKET}\n{settings}"))
    }

    fn new(script: &str, channel_keys: &str, device_keys: &str) -> Self {
        let source = profile(script).source.unwrap();
        let limit = if channel_keys.contains("profile") {
            "script_timeout_ms = 60000"
        } else {
            ""
        };
        let channel =
            format!("name = 'C'\n{channel_keys}\n{limit}\n[[device]]\nname = 'D'\n{device_keys}");
        Self::in_home(home_with(&[
            ("profiles/test.js", &*source),
            ("config/channels/c.toml", &channel),
        ]))
    }

    fn in_home(home: TempDir) -> Self {
        let log = Captured::start();
        let project = Project::load(home.path()).unwrap();
        let mut device = Peer::default();
        let record = device.clone();
        let TestDevice {
            hub,
            line,
            errors,
            context,
            ..
        } = TestDevice::start(&project, move |event| record.record(event));
        device.line = line;
        Self {
            hub,
            context,
            device,
            errors,
            log,
            home,
        }
    }

    async fn stop(self) -> TempDir {
        self.context.stop.cancel();
        pass(1).await;
        self.home
    }

    /// A configured tag by its name, or else a dynamic one.
    async fn find(&self, name: &str) -> Result<Tag, Status> {
        match self
            .hub
            .resolve([format!("C.D.{name}").as_str()])
            .nodes(None)
            .await
            .remove(0)?
        {
            Node::Tag(tag) => Ok(tag),
            Node::Folder(_) => panic!("{name} is a folder"),
        }
    }

    async fn tags(&self, names: &[&str]) -> Vec<Tag> {
        let mut tags = Vec::new();
        for name in names {
            tags.push(self.find(name).await.unwrap());
        }
        tags
    }

    async fn read_all(&self, names: &[&str]) -> Vec<Result<Value, Status>> {
        let samples = hub::read(&self.tags(names).await, Duration::ZERO, None).await;
        samples.into_iter().map(outcome).collect()
    }

    async fn read(&self, name: &str) -> Result<Value, Status> {
        self.read_all(&[name]).await.remove(0)
    }

    async fn write_all(
        &self,
        writes: &[(&str, Value)],
        deadline: Option<Instant>,
    ) -> hub::PendingWrites {
        let tags = self
            .tags(&writes.iter().map(|(name, _)| *name).collect::<Vec<_>>())
            .await;
        let writes: Vec<_> = tags
            .iter()
            .zip(writes)
            .map(|(tag, (_, value))| write_of(tag, value.clone()))
            .collect();
        hub::write(&writes, deadline)
    }

    async fn write(&self, name: &str, value: Value) -> Status {
        self.write_all(&[(name, value)], None).await.results().await[0]
    }

    async fn watch(&self, name: &str, millis: u32) -> Watched {
        self.watch_all(&[name], millis).await.remove(0)
    }

    /// The device learns of all the watches at once.
    async fn watch_all(&self, names: &[&str], millis: u32) -> Vec<Watched> {
        let watch = |tag: &Tag| {
            let recorder = Recorder::new();
            Watched {
                _watch: recorder.watch(tag, millis),
                recorder,
            }
        };
        self.tags(names).await.iter().map(watch).collect()
    }

    /// The log lines since the last call that hold `words`.
    fn logged(&self, words: &str) -> Vec<String> {
        self.log
            .take()
            .into_iter()
            .filter(|line| line.contains(words))
            .collect()
    }
}

impl Watched {
    fn changes(&self) -> Vec<Result<Value, Status>> {
        self.recorder
            .take_samples()
            .into_iter()
            .map(outcome)
            .collect()
    }
}

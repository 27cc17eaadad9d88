//! Two devices on one connection.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::{LocalSet, spawn_local};
use tokio_util::sync::CancellationToken;

use super::*;
use crate::driver::builder::DeviceBuilder;
use crate::driver::config::DeviceConfig;
use crate::driver::connection::Connection;
use crate::driver::context::DeviceContext;
use crate::driver::profile::addressing::ProfileAddressing;
use crate::hub::{self, Tag};
use crate::project::testing::home_with;
use crate::project::{Project, ScriptLimits};
use crate::script::testing::profile;
use crate::script::{Host, Script};
use crate::tag::{Status, Value};
use crate::transport::{self, Incoming, Mock, MockEvent};

const SCRIPT: &str =
    "const onData = ({ tags, data }) => ({ tags: [{ ...tags[0], value: data[0] }] });";

/// Its tags have the addresses `{name}1` and `{name}2`.
fn device(name: &str) -> (ConnectedDevice, Vec<Tag>) {
    let channel = format!(
        "name = 'C'\nprofile = 'test'\n[[device]]\nname = 'D'\nhost = 'bus'\nport = 1\nattempts = 1
        tags = [{{ name = 'A', address = '{name}1' }}, {{ name = 'B', address = '{name}2' }}]"
    );
    let home = home_with(&[("config/channels/c.toml", &channel)]);
    let project = Project::load(home.path()).unwrap();
    let config = DeviceConfig::new(&project, &project.channels[0], 0);
    let context = DeviceContext::new(&config, 0, Arc::default());
    context.start.cancel();
    let limits = ScriptLimits {
        time: Duration::from_secs(60),
        ..ScriptLimits::default()
    };
    let script = Rc::new(Script::load(&profile(SCRIPT), limits, Host::default(), |_| {}).unwrap());
    let addressing = ProfileAddressing::new(Some(script.clone()), name.into());
    let mut builder = DeviceBuilder::new(&config, &context);
    let (dispatcher, settings) = (
        builder.dispatcher(&addressing),
        config.device().connection.clone(),
    );
    let device = ConnectedDevice::new(dispatcher, addressing, script, settings, &context);
    (device, builder.result.tags)
}

#[tokio::test(start_paused = true)]
async fn devices_take_turns_and_a_silent_one_makes_no_other_bad() {
    let ((silent, silent_tags), (working, working_tags)) = (device("s"), device("w"));
    let sent = Rc::<RefCell<Vec<String>>>::default();
    let history = sent.clone();
    let peer = move |event: MockEvent| {
        let MockEvent::Sent(bytes) = event else {
            return Vec::new();
        };
        history
            .borrow_mut()
            .push(String::from_utf8_lossy(bytes).into());
        Vec::from_iter((bytes[0] == b'w').then(|| Incoming::Data(vec![bytes[1] - b'0'])))
    };
    let settings = silent.settings.clone();
    let mock = Mock::in_place_of(transport::create(&settings, false).unwrap(), peer);
    let connection = Connection::new(Box::new(mock), settings);
    let reading = hub::read(&[silent_tags, working_tags].concat(), Duration::ZERO, None);
    let samples = LocalSet::new()
        .run_until(async {
            spawn_local(serve(
                connection,
                vec![silent, working],
                CancellationToken::new(),
            ));
            reading.await
        })
        .await;
    let results = samples
        .into_iter()
        .map(|sample| sample.value.ok_or(sample.status));
    let silent = Err(Status::NoCommunication);
    assert_eq!(
        Vec::from_iter(results),
        [silent.clone(), silent, Ok(Value::U16(1)), Ok(Value::U16(2))]
    );
    assert_eq!(sent.take(), ["s1", "w1", "s2", "w2"]);
}

//! A channel that follows changes of its configuration, on its real thread.

use super::*;
use crate::driver::RunningChannel;
use crate::hub::testing::tag_at;

/// A read gives how often the script has been asked, and then its input.
const COUNTING: &str = "
    let calls = 0, input = '';
    const onProfileLoad = () => ({ version: '2.0', mode: 'File' });
    function onProfileInputsChange(info) { input = info.stringInput; return { valid: true }; }
    function onFileTagsRequest({ tags }) { tags[0].value = ++calls + input; return { tags }; }";

const PROFILE_CHANNEL: &str = "name = 'C'\nprofile = 'test'\nscript_timeout_ms = 60000\n[[device]]\nname = 'D'\nbase_path = '.'";

struct Live {
    hub: Hub,
    channel: RunningChannel,
}

impl Live {
    fn new() -> Self {
        Self {
            hub: Hub::new(10),
            channel: RunningChannel::default(),
        }
    }

    /// Returns whether anything differed.
    async fn follow(&mut self, script: &str, channel: &str) -> bool {
        let source = profile(script).source.unwrap();
        let home = home_with(&[
            ("profiles/test.js", &*source),
            ("config/channels/c.toml", channel),
        ]);
        let mut project = Project::load(home.path()).unwrap();
        project.home = std::env::temp_dir();
        let update = self.channel.update(&project, &project.channels[0]).await;
        self.channel.start();
        update.map(|(branch, _)| self.hub.mount(branch)).is_some()
    }

    async fn read(&self, path: &str) -> Result<Value, Status> {
        outcome(
            hub::read(&[tag_at(&self.hub, path)], Duration::ZERO, None)
                .await
                .remove(0),
        )
    }
}

#[tokio::test]
async fn tags_and_input_change_without_a_restart_and_a_script_with_one() {
    let mut live = Live::new();
    let with = |rest: &str| format!("{PROFILE_CHANNEL}\n{rest}");
    let first = with("tags = [{ name = 'A', address = 'a' }, { name = 'B', address = 'b' }]");
    live.follow(COUNTING, &first).await;
    assert!(!live.follow(COUNTING, &first).await);
    assert_eq!(live.read("C.D.A").await, word(1));
    let (kept, changed) = (tag_at(&live.hub, "C.D.A"), tag_at(&live.hub, "C.D.B"));

    let second = with(
        "input = '0'\ntags = [{ name = 'B', address = 'other' },\n{ name = 'A', address = 'a' }]",
    );
    live.follow(COUNTING, &second).await;
    assert_eq!((kept.is_retired(), changed.is_retired()), (false, true));
    assert_eq!(live.read("C.D.B").await, word(20));
    assert_eq!(
        hub::write(&[write_of(&changed, Value::U16(1))], None)
            .results()
            .await,
        [Status::NodeIdUnknown]
    );

    live.follow(&format!("{COUNTING} // edited"), &second).await;
    assert!(kept.is_retired());
    assert_eq!(live.read("C.D.A").await, word(10));
}

#[tokio::test]
async fn a_new_input_outdates_what_was_read_with_the_old() {
    let mut live = Live::new();
    let with = |input| {
        format!(
            "{PROFILE_CHANNEL}\ninput = '{input}'\ntags = [{{ name = 'A', address = 'a' }}, {{ name = 'B', address = 'b' }}]"
        )
    };
    live.follow(COUNTING, &with(5)).await;
    assert_eq!(live.read("C.D.A").await, word(15));
    live.follow(COUNTING, &with(6)).await;
    assert_eq!(live.read("C.D.B").await, word(26));
    let stored = hub::read(&[tag_at(&live.hub, "C.D.A")], Duration::MAX, None).await;
    assert_eq!(stored[0].value, Some(Value::U16(36)));
}

#[tokio::test]
async fn a_simulators_other_devices_keep_their_memory() {
    let mut live = Live::new();
    let device =
        |name| format!("\n[[device]]\nname = '{name}'\ntags = [{{ name = 'A', address = 'K0' }}]");
    let one = format!("name = 'C'\ndriver = 'simulator'{}", device("D"));
    live.follow("", &one).await;
    hub::write(
        &[write_of(&tag_at(&live.hub, "C.D.A"), Value::U16(7))],
        None,
    )
    .results()
    .await;
    live.follow("", &(one + &device("E"))).await;
    assert_eq!(
        [live.read("C.D.A").await, live.read("C.E.A").await],
        [word(7), word(0)]
    );
}

#[tokio::test]
async fn a_dynamic_tag_is_retired_when_a_configured_one_takes_its_name() {
    let mut live = Live::new();
    live.follow(COUNTING, PROFILE_CHANNEL).await;
    let dynamic = live.hub.resolve(["C.D.a", "C.D.b"]).nodes(None).await;
    live.follow(
        COUNTING,
        &format!("{PROFILE_CHANNEL}\ntags = [{{ name = 'A', address = 'z' }}]"),
    )
    .await;
    let is_retired =
        |node: &Result<Node, Status>| matches!(node, Ok(Node::Tag(tag)) if tag.is_retired());
    assert_eq!(
        dynamic.iter().map(is_retired).collect::<Vec<_>>(),
        [true, false]
    );
}

#[test]
fn a_save_that_does_not_load_leaves_the_working_profile_running() {
    let project = |script: &str| {
        let source = profile(script).source.unwrap();
        let home = home_with(&[
            ("profiles/test.js", &*source),
            ("config/channels/c.toml", PROFILE_CHANNEL),
        ]);
        Project::load(home.path()).unwrap()
    };
    let (working, broken) = (project("").profiles, project("\nlet = = 1"));
    let mut next = broken.clone();
    let errors = crate::driver::keep_working_profiles(&working, &mut next);
    assert!(
        errors[0]
            .to_string()
            .starts_with("profiles/test.js:2: the script threw SyntaxError")
    );
    assert_eq!(next.profiles, working);

    let mut next = broken.clone();
    assert_eq!(
        crate::driver::keep_working_profiles(&project("throw 1").profiles, &mut next),
        []
    );
    assert_eq!(next.profiles, broken.profiles);
}

#[tokio::test]
async fn a_script_stuck_in_a_built_in_leaves_no_value_good() {
    let mut live = Live::new();
    // The engine looks at the clock only every 10,000 steps, so these few run to their end.
    let script = COUNTING.replace(
        "tags[0].value = ++calls",
        "for (const end = Date.now() + 6000; calls && Date.now() < end;) 'ab'.repeat(4e6).indexOf('c'); tags[0].value = ++calls",
    );
    let channel =
        PROFILE_CHANNEL.replace("60000", "1000") + "\ntags = [{ name = 'A', address = 'a' }]";
    live.follow(&script, &channel).await;
    let (log, recorder) = (Captured::start(), Recorder::new());
    let _watch = recorder.watch(&tag_at(&live.hub, "C.D.A"), 100);
    for _ in 0..600 {
        live.channel.supervise();
        if log
            .take()
            .iter()
            .any(|line| line.contains("cannot be interrupted"))
        {
            let seen: Vec<_> = recorder.take_samples().into_iter().map(outcome).collect();
            return assert_eq!(seen, [word(1), Err(Status::InternalError)]);
        }
        pass(50).await;
    }
    panic!("the script was never found stuck");
}

#[tokio::test]
async fn a_script_that_gets_stuck_while_loading_affects_only_its_channel() {
    let mut live = Live::new();
    let script = format!(
        "for (const end = Date.now() + 6000; Date.now() < end;) 'ab'.repeat(4e6).indexOf('c'); {COUNTING}"
    );
    let channel =
        PROFILE_CHANNEL.replace("60000", "100") + "\ntags = [{ name = 'A', address = 'a' }]";
    live.follow(&script, &channel).await;
    assert_eq!(live.read("C.D.A").await, Err(Status::ConfigurationError));
    let (_, error) = live
        .channel
        .statuses()
        .next()
        .unwrap()
        .0
        .last_error()
        .unwrap();
    assert!(error.contains("cannot be interrupted"), "{error}");
    assert!(!live.follow(&script, &channel).await);
}

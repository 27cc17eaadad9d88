//! The limits of docs/limits.md that take long, or very many tags, to reach.

use super::*;
use crate::driver::TraceKind;
use crate::hub::Provider;
use crate::hub::testing::writable;
use crate::tag::DataType;

/// A tag whose provider takes no request.
fn unattended() -> Tag {
    Provider::new().add_tag("C.D.a".into(), writable(DataType::Word))
}

#[test]
fn a_device_has_only_so_many_reads_and_writes_waiting() {
    run(async {
        let tags = vec![unattended(); 1_000_000];
        let _waiting = hub::read(&tags, Duration::ZERO, None);
        let refused = hub::read(&tags[..1], Duration::ZERO, None).await;
        assert_eq!(refused[0].status, Status::ResourceUnavailable);

        let one_each = |tag| write_of(tag, Value::U16(1));
        let writes = Vec::from_iter(tags[..100_001].iter().map(one_each));
        let results = hub::write(&writes, None).results().await;
        assert_eq!(
            results[99_999..],
            [Status::Timeout, Status::ResourceUnavailable]
        );
    });
}

#[test]
fn a_read_or_a_write_waits_a_minute_at_most() {
    run(async {
        let (tags, start) = ([unattended()], Instant::now());
        let in_an_hour = Some(start + Duration::from_secs(3_600));
        let writing = hub::write(&[write_of(&tags[0], Value::U16(1))], in_an_hour);
        let samples = hub::read(&tags, Duration::ZERO, in_an_hour).await;
        assert_eq!(samples[0].status, Status::Timeout);
        assert_eq!(writing.results().await, [Status::Timeout]);
        assert_eq!(start.elapsed().as_secs(), 60);
    });
}

#[test]
fn a_request_is_not_held_up_by_all_that_came_unsolicited() {
    run(async {
        let fixture = Fixture::scripted(
            "let unasked = 0;
             const onTagsRequest = ({ tags }) => ({ action: 'Complete', data: [1], tags: [{ ...tags[0], value: unasked }] });
             function onData() { unasked++; return { action: 'Complete' }; }",
            "tags = [{ name = 'a', address = 'a' }]",
        );
        assert_eq!(fixture.read("a").await, word(0));
        (0..5_000).for_each(|_| fixture.device.push(text("x")));
        let taken = fixture.read("a").await;
        assert!(matches!(taken, Ok(Value::U16(64..1_000))), "{taken:?}");
    });
}

#[test]
fn one_request_handles_only_so_many_changes() {
    run(async {
        let fixture = Fixture::new(
            "const onProfileLoad = () => ({ version: '2.0', mode: 'File' });
             let changes = 0, isWatching = false;
             function onFileTagsRequest({ tags }) {
                 if (isWatching) return { action: 'Complete', tags: [{ ...tags[0], value: changes }] };
                 isWatching = true;
                 return { action: 'Operate', operations: ['AsyncWatchDir'] };
             }
             const onFileOperations = () => ({ action: 'Complete' });
             function onFileChange() { changes++; return { action: 'Complete' }; }",
            "profile = 'test'",
            "base_path = 'drop'",
        );
        let folder = fixture.home.path().join("drop");
        std::fs::create_dir(&folder).unwrap();
        // Removals, since here the folder is read again for each change, and an empty one is quick.
        let files = Vec::from_iter((0..1_200).map(|name| folder.join(name.to_string())));
        files
            .iter()
            .for_each(|file| std::fs::write(file, "").unwrap());
        assert_eq!(fixture.read("a").await, word(0));
        files
            .iter()
            .for_each(|file| std::fs::remove_file(file).unwrap());
        assert_eq!(fixture.read("a").await, word(1_000));
        assert_eq!(fixture.read("a").await, word(1_200));
    });
}

#[test]
fn a_trace_shows_only_the_start_of_a_long_message() {
    run(async {
        let fixture = Fixture::scripted(
            "const onTagsRequest = () => ({ action: 'Complete', data: new Uint8Array(70000) });
             const onData = onTagsRequest;",
            "",
        );
        let mut trace = fixture.context.tracer.listen();
        assert_eq!(fixture.write("a", Value::U16(1)).await, Status::Good);
        let sent = std::iter::from_fn(|| trace.try_recv()).find_map(|event| match event.what {
            TraceKind::Sent { bytes } => Some(bytes.len()),
            _ => None,
        });
        assert_eq!(sent, Some(64 << 10));
    });
}

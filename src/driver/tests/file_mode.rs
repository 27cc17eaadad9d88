use super::*;

/// Runs `steps`, a list of `[operation, path, data]`, and logs each result.
const STEPPING: &str = "
    const onProfileLoad = () => ({ version: '2.0', mode: 'File' });
    let steps = [], finish;
    function start(info, planned, end) { steps = planned; finish = end; return next(info); }
    function next(info) {
        if (!steps.length) return finish(info);
        const [operation, fileOrPath, data] = steps.shift();
        return { action: 'Operate', operations: [operation], fileOrPath, data };
    }
    function onFileOperations(info) {
        log([info.type, info.lastOperation, info.lastFileOrPath, info.lastOperationResult, info.data].join('|'));
        return next(info);
    }
    const bare = () => ({ action: 'Complete' });
    const valued = value => ({ tags }) => ({ action: 'Complete', tags: [{ ...tags[0], value }] });
";

fn fixture(script: &str) -> Fixture {
    let fixture = Fixture::new(
        &format!("{STEPPING}{script}"),
        "profile = 'test'",
        "base_path = 'drop'\nfile_name = 'a.txt'",
    );
    std::fs::create_dir(fixture.home.path().join("drop")).unwrap();
    fixture
}

#[test]
fn operations_report_their_name_path_result_and_data() {
    run(async {
        let fixture = fixture("const onFileTagsRequest = info => start(info,
            [['openfile', '', [2, 0, 3, 2]], ['WriteFile', undefined, [7]], ['ReadFile'], ['DeleteFile', 'sub\\\\b']], valued(1));");
        assert_eq!(fixture.read("a").await, word(1));
        let expected = [
            "OpenFile|a.txt|Success|",
            "WriteFile|a.txt|Success|1,0,0,0",
            "ReadFile|a.txt|Success|7",
            r"DeleteFile|sub\b|Directory does not exist|",
        ];
        assert_eq!(
            fixture.logged("|"),
            expected.map(|step| format!("C: Read|{step}"))
        );
    });
}

#[test]
fn an_unknown_operation_is_a_script_error() {
    run(async {
        let fixture =
            fixture("const onFileTagsRequest = info => start(info, [['ReadLines']], bare);");
        assert_eq!(fixture.read("a").await, Err(Status::InternalError));
        assert_eq!(fixture.logged("did you mean `ReadLine`?").len(), 1);
    });
}

#[test]
fn starting_a_watch_leaves_the_request_open_once() {
    run(async {
        let fixture = fixture("let calls = 0;
            const onFileTagsRequest = info => ++calls === 2 ? valued(2)(info) : start(info, [['AsyncWatchDir']], bare);");
        assert_eq!(fixture.read("a").await, word(2));
        assert_eq!(fixture.read("a").await, Err(Status::Bad));
        assert_eq!(fixture.logged("AsyncWatchDir||Success").len(), 3);
    });
}

#[test]
fn a_write_that_also_starts_a_watch_is_not_repeated() {
    run(async {
        let fixture = fixture("const onFileTagsRequest = info => start(info,
            [['AsyncWatchDir'], ['OpenFile', '', [1, 1, 3, 2]], ['WriteLine', '', [2, 65]], ['CloseFile']], bare);");
        assert_eq!(fixture.write("a", Value::U16(1)).await, Status::Good);
        assert_eq!(
            std::fs::read(fixture.home.path().join("drop/a.txt")).unwrap(),
            b"A\r\n"
        );
    });
}

#[test]
fn a_change_neither_swallows_a_write_nor_turns_a_read_bad() {
    run(async {
        let fixture = fixture("let watching = false;
            function onFileTagsRequest(info) {
                if (!watching) { watching = true; return start(info, [['AsyncWatchDir']], bare); }
                log(info.type);
                return valued(1)(info);
            }
            function onFileChange(info) { log(`${info.change} ${info.fileOrPath} during ${info.type}`); return bare(); }");
        fixture.write("a", Value::U16(0)).await;
        std::fs::File::create(fixture.home.path().join("drop/new.csv")).unwrap();
        fixture.log.take();
        assert_eq!(fixture.write("a", Value::U16(1)).await, Status::Good);
        assert_eq!(fixture.read("a").await, word(1));
        assert_eq!(
            fixture.log.take(),
            ["C: Write", "C: Created new.csv during Read", "C: Read"]
        );
    });
}

#[test]
fn a_script_error_closes_the_files_of_its_request_and_lets_the_others_be_opened_again() {
    run(async {
        let fixture = fixture("const open = name => ['OpenFile', name, [2, 1, 0, 2]], fail = () => { throw 1; };
            const plans = {
                kept: [[open('kept')], valued(1)],
                throws: [[open('new')], fail],
                after: [[['ReadLine', 'kept'], ['ReadLine', 'new'], open('new'), open('kept')], valued(1)],
            };
            const onFileTagsRequest = info => start(info, ...plans[info.tags[0].address]);");
        assert_eq!(fixture.read("kept").await, word(1));
        assert_eq!(fixture.read("throws").await, Err(Status::InternalError));
        fixture.log.take();
        assert_eq!(fixture.read("after").await, word(1));
        let results = fixture.logged("|");
        let results = results.iter().filter_map(|line| line.split('|').nth(3));
        assert_eq!(
            Vec::from_iter(results),
            ["End of file", "File is not open", "Success", "Success"]
        );
    });
}

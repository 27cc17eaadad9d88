use std::time::Duration;

use super::*;

fn load_error(source: &str) -> String {
    try_load(source, limits()).err().unwrap().to_string()
}

#[test]
fn a_profile_runs_in_sloppy_mode_and_may_wrap_or_shadow_our_globals() {
    let loaded = load(
        "original = log; log = function (line) { original('> ' + line); };
         const console = 1; let readFromCache = 2; class Map {} Array.min = () => 3;
         const onProfileLoad = () => { initalizeCache(); log(writeToCache('k', 010) + Array.min()); return { version: '2.0', mode: 'server' }; };",
    );
    assert_eq!(loaded.logged(), ["> success3"]);
    assert_eq!(loaded.script.mode(), Mode::Server);
}

#[test]
fn a_profile_that_does_not_load_says_where_and_why() {
    assert!(
        load_error("\n\nlet = = 1").starts_with("profiles/test.js:3: the script threw SyntaxError")
    );
    let old = load_error("\nfunction onProfileLoad() { return { version: '1.0' }; }");
    assert!(
        old.starts_with("profiles/test.js:2: onProfileLoad returned {\"version\":\"1.0\"}; return"),
        "{old}"
    );
    assert!(
        load_error("function onProfileLoad() { return { version: '2.0', mode: 'UDP' }; }")
            .contains("UDP")
    );
    assert!(load_error("// onValidateTag").contains("onValidateTag is missing"));
}

#[test]
fn a_throw_of_anything_fails_one_call_and_keeps_the_state() {
    let loaded = load(
        "let calls = 0;
         function onTagsRequest(info) {
           if (++calls === 1) throw 'bare';
           if (calls === 2) info.nothing.here;
           if (calls === 3) throw { toString() { throw 1; }, toJSON() { throw 2; } };
           return { action: 'Receive', data: [calls] };
         }",
    );
    assert_eq!(
        loaded.error(),
        "profiles/test.js:2: onTagsRequest threw \"bare\""
    );
    assert!(
        loaded
            .error()
            .starts_with("profiles/test.js:4: onTagsRequest threw TypeError")
    );
    assert!(loaded.error().contains("threw a value of type object"));
    assert_eq!(loaded.request_word().unwrap().data, [4]);
}

#[test]
fn every_entry_has_a_time_limit() {
    let brief = ScriptLimits {
        time: Duration::from_millis(200),
        ..limits()
    };
    assert!(try_load("for (;;) {}", brief).err().unwrap().overran);
    let endless = [
        "for (;;) { try { for (;;) {} } catch {} }",
        "/(a+)+$/.test('a'.repeat(60) + '!')",
        "return { get valid() { for (;;) {} } }",
        "throw { toJSON() { for (;;) {} }, toString() { for (;;) {} } }",
        "(function again() { Promise.resolve().then(again); })()",
    ];
    for body in endless {
        let loaded = try_load(&format!("function onValidateTag() {{ {body} }}"), brief).unwrap();
        let error = loaded.script.validate("a", None, false).unwrap_err();
        assert!(
            error.to_string().contains("ran for more than 200 ms"),
            "{body}: {error}"
        );
    }
}

#[test]
fn memory_and_stack_are_limited_and_the_script_goes_on() {
    let loaded = load(
        "let calls = 0;
         function onTagsRequest(info) {
           if (++calls === 1) for (const kept = [];;) kept.push(new Array(100000).fill(1));
           if (calls === 2) (function deeper() { deeper(); })();
           return { action: 'Complete' };
         }",
    );
    assert!(loaded.error().contains("out of memory"));
    assert!(loaded.error().contains("RangeError"));
    assert_eq!(loaded.request_word().unwrap().action, Action::Complete);
}

#[test]
fn garbage_does_not_use_up_the_memory_of_a_script_that_keeps_much() {
    for (kept_mib, garbage_kib) in [(45, 512), (45, 12_000), (58, 2_048), (62, 256)] {
        let loaded = load(&format!(
            "const kept = new ArrayBuffer({kept_mib} << 20);
             function onTagsRequest(info) {{
               const cycle = {{ bytes: new ArrayBuffer({garbage_kib} << 10) }};
               cycle.itself = cycle;
               return {{ action: 'Complete' }};
             }}"
        ));
        for call in 0..150 {
            let error = loaded.request_word().err();
            assert_eq!(error, None, "call {call} with {kept_mib} MiB kept");
        }
    }
}

#[test]
fn an_error_in_async_code_is_logged_once_unless_it_is_caught() {
    let loaded = load(
        "async function late() { await 0; null.first; }
         async function early() { throw new Error('caught'); }
         function onTagsRequest(info) {
           late();
           early().catch(() => {});
           (async () => { try { await early(); } catch {} })();
           queueMicrotask(() => { throw 'bare'; });
           return { action: 'Complete' };
         }",
    );
    for _ in 0..3 {
        assert_eq!(loaded.request_word().unwrap().action, Action::Complete);
    }
    let logged = loaded.logged();
    let [late, bare] = &logged[..] else {
        panic!("{logged:?}");
    };
    assert!(bare.contains("threw \"bare\""), "{bare}");
    let expected = "profiles/test.js:1: an async function or a promise threw TypeError";
    assert!(late.starts_with(expected), "{late}");
}

#[test]
fn no_file_socket_or_module_is_in_reach() {
    let loaded =
        load("log([typeof require, typeof std, typeof os, typeof fetch, typeof process].join())");
    assert_eq!(loaded.logged(), [["undefined"; 5].join(",")]);
}

#[test]
fn the_largest_file_becomes_a_string_in_one_call() {
    let loaded = load(
        "function onData(info) {
           const text = String.fromCharCode.apply(null, info.data);
           log(Array.isArray(info.data) + text.slice(-2) + text.length);
           return { action: 'Complete' };
         }",
    );
    loaded
        .script
        .handle(Event::Data(&vec![b'x'; 16 << 20]), None)
        .unwrap();
    assert_eq!(loaded.logged(), ["truexx16777216"]);
}

#[test]
fn each_call_gets_fresh_objects_and_only_the_keys_that_apply() {
    let loaded = load(
        "function show(info) {
           log(Object.keys(info) + ' ' + JSON.stringify(info.tags));
           if (info.tags) Object.assign(info.tags[0], { value: 1, quality: 'Bad', address: 'x' });
           return { action: 'Receive' };
         }
         const onTagsRequest = show, onData = show;",
    );
    let batch = loaded.batch(&[("a", DataType::Word.into())]);
    loaded.request(&batch, None).unwrap();
    loaded.request(&batch, None).unwrap();
    loaded.script.handle(Event::Data(&[1]), None).unwrap();
    let read = r#"type,tags [{"address":"a","dataType":"Word","readOnly":false,"bulkId":7}]"#;
    assert_eq!(loaded.logged(), [read, read, "data undefined"]);
}

#[test]
fn a_written_value_has_the_javascript_type_of_its_tag() {
    let loaded = requesting(
        "const v = info.tags[0].value; log(`${info.type} ${typeof v} ${v}`); return { action: 'Complete' };",
    );
    let batch = loaded.batch(&[("a", DataType::Word.into())]);
    let cases = [
        (Value::Bool(true), "boolean true"),
        (Value::F32(1.5), "number 1.5"),
        (Value::U32(u32::MAX), "number 4294967295"),
        (Value::I64(1 << 53), "number 9007199254740992"),
        (Value::I64(i64::MIN), "bigint -9223372036854775808"),
        (Value::U64(u64::MAX), "bigint 18446744073709551615"),
        (Value::text("é"), "string é"),
        (
            DataType::Date.coerce_text("2024-02-29").unwrap(),
            "string 2024-02-29T00:00:00.000Z",
        ),
        (Value::array(vec![Value::U8(1), Value::U8(2)]), "object 1,2"),
    ];
    for (value, seen) in cases {
        loaded.request(&batch, Some(&value)).unwrap();
        assert_eq!(loaded.logged(), [format!("Write {seen}")]);
    }
}

#[test]
fn tags_that_are_made_on_first_use_look_like_those_made_in_advance() {
    let uses = [
        "info.tags === info.tags && info.tags",
        "({ ...info })",
        "Object.getOwnPropertyDescriptors(info)",
        "[Object.keys(info), 'tags' in info, String(info), Array.isArray(info)]",
        "Object.create(info).tags",
        "Object.freeze(info).tags",
        "Object.seal(info).tags",
        "Object.preventExtensions(info).tags",
        "Object.defineProperty(info, 'tags', { writable: false }).tags",
        "(info.tags = 1, info)",
        "(delete info.tags, info)",
        "(Object.prototype.get = Object.prototype.set = () => 0, info.added = 1, info)",
        "(info.tags[0].value = 1, info)",
    ];
    for used in uses {
        let loaded = requesting(&format!(
            "Proxy = Reflect = null; log(JSON.stringify({used})); return {{ action: 'Complete' }};"
        ));
        let batch = loaded.batch(&[("a", DataType::Word.into()), ("b", DataType::Float.into())]);
        for _ in 0..2 {
            loaded.request(&batch, None).unwrap();
        }
        let [first, second] = &loaded.logged()[..] else {
            panic!("{used}");
        };
        assert_eq!(first, second, "{used}");
    }
}

#[test]
fn tags_can_first_be_used_in_a_later_call() {
    let loaded = load(
        "let old;
         function onTagsRequest(info) { log(old?.tags.map(tag => tag.address)); old = info; return { action: 'Complete' }; }",
    );
    for names in [["a", "b"], ["c", "d"]] {
        let batch = loaded.batch(&names.map(|name| (name, DataType::Word.into())));
        loaded.request(&batch, None).unwrap();
    }
    assert_eq!(loaded.logged(), ["undefined", "a,b"]);
}

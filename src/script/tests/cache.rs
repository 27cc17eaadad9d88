use std::time::Duration;

use super::*;

#[test]
fn initializing_is_optional_and_never_throws_or_clears() {
    let loaded = load(
        "log(writeToCache('', 1));
         for (const size of [undefined, 0, -1, 'many', null, 1e9]) initializeCache(size);
         let stored = 1;
         while (writeToCache('key' + stored, 0) === 'success') stored++;
         log(JSON.stringify([readFromCache(''), readFromCache('absent'), stored]));",
    );
    let logged = loaded.logged();
    assert_eq!(logged[0], "success");
    assert_eq!(
        logged[2],
        r#"[{"key":"","value":1},{"key":"absent"},10000]"#
    );
}

#[test]
fn values_keep_their_type() {
    let loaded = load(
        "for (const value of [0, '0', false, null, 5n, [1], { a: 1 }, 'x'.repeat(4096)]) {
           writeToCache('k', value);
           log(readFromCache('k').value === value);
         }",
    );
    assert_eq!(loaded.logged(), ["true"; 8]);
}

#[test]
fn a_refusal_is_logged_once_and_keeps_the_old_value() {
    let loaded = load(
        "writeToCache('k', 'old');
         const long = 'x'.repeat(4097);
         log([writeToCache('k', long), writeToCache('k', long), writeToCache('k'), writeToCache(1, 1), readFromCache('k').value]);",
    );
    let logged = loaded.logged();
    assert_eq!(logged.len(), 4, "{logged:?}");
    assert!(logged[0].starts_with("writeToCache refused \"k\": its value is longer than 4096"));
    assert_eq!(logged[3], "error,error,error,error,old");
}

#[tokio::test(start_paused = true)]
async fn a_full_cache_ages_out_what_was_not_written_for_a_day() {
    let loaded = load(
        "initializeCache(2); writeToCache('a', 1); writeToCache('b', 1);
         function onTagsRequest() {
           log([writeToCache('a', 2), writeToCache('c', 3), ...['a', 'b', 'c'].map(k => readFromCache(k).value)]);
           return { action: 'Complete' };
         }",
    );
    for expected in ["success,error,2,1,", "success,success,2,,3"] {
        tokio::time::advance(Duration::from_secs(13 * 3_600)).await;
        loaded.request_word().unwrap();
        assert_eq!(loaded.logged().last().unwrap(), expected);
    }
}

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    tagwright::fuzzing::json_import(input);
});

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    tagwright::fuzzing::file_paths(input);
});

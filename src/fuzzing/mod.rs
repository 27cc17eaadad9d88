//! What the targets in `fuzz/` call. It is public only under `cargo fuzz`.
//!
//! Each function panics if a property is broken, and returns whether its input was sound enough
//! to be put to all of them.

mod addresses;
mod expressions;
mod file_paths;
mod formats;
mod plant;

pub use addresses::addresses;
pub use expressions::expressions;
pub use file_paths::file_paths;
pub use formats::{csv_import, json_import, project_files};
pub use plant::opcua_requests;

/// Where an input names its own subject.
fn split_first_line(input: &[u8]) -> Option<(&str, &[u8])> {
    let end = input.iter().position(|byte| *byte == b'\n')?;
    Some((str::from_utf8(&input[..end]).ok()?, &input[end + 1..]))
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    /// A seed goes all the way unless its name starts with `refused`.
    fn run_seeds(name: &str, target: fn(&[u8]) -> bool) {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds");
        for seed in fs::read_dir(folder.join(name)).unwrap().map(Result::unwrap) {
            let is_sound = !seed.file_name().to_string_lossy().starts_with("refused");
            println!("{}", seed.path().display());
            assert_eq!(target(&fs::read(seed.path()).unwrap()), is_sound);
        }
    }

    macro_rules! seeds_of {
        ($($target:ident),*) => {$(
            #[test]
            fn $target() {
                run_seeds(stringify!($target), super::$target);
            }
        )*};
    }

    seeds_of!(
        addresses,
        csv_import,
        expressions,
        file_paths,
        json_import,
        opcua_requests,
        project_files
    );
}

//! The rules for the names of channels, devices, groups and tags.

use std::hash::Hasher;

const MAX_NAME_CHARS: usize = 256;
/// Trees are walked and dropped by recursion, so their depth needs a limit.
const MAX_PATH_PARTS: usize = 64;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NameError {
    #[error("a name cannot be empty")]
    Empty,
    #[error("a name holds at most {MAX_NAME_CHARS} characters")]
    TooLong,
    #[error("a name cannot hold `{0}`")]
    Forbidden(char),
    #[error("a name cannot start with `_`, which marks the server's own tags")]
    Reserved,
    #[error("a path has at most {MAX_PATH_PARTS} parts")]
    TooDeep,
}

pub(crate) fn check_name(name: &str) -> Result<(), NameError> {
    if name.is_empty() {
        Err(NameError::Empty)
    } else if name.chars().count() > MAX_NAME_CHARS {
        Err(NameError::TooLong)
    } else if let Some(forbidden) = name.chars().find(|c| matches!(c, '.' | '"')) {
        Err(NameError::Forbidden(forbidden))
    } else if name.starts_with('_') {
        Err(NameError::Reserved)
    } else {
        Ok(())
    }
}

/// Checks names joined by dots.
pub(crate) fn check_path(path: &str) -> Result<(), NameError> {
    if path.split('.').count() > MAX_PATH_PARTS {
        return Err(NameError::TooDeep);
    }
    path.split('.').try_for_each(check_name)
}

/// The form in which names that differ only by letter case are equal.
pub(crate) fn fold_case(name: &str) -> String {
    if name.is_ascii() {
        name.to_ascii_lowercase()
    } else {
        name.chars().flat_map(char::to_lowercase).collect()
    }
}

/// The paths that the dots in a name imply, with their letter case folded.
pub(crate) fn groups_above(name: &str) -> impl Iterator<Item = String> {
    let dots = name.match_indices('.');
    dots.map(|(dot, _)| fold_case(&name[..dot]))
}

pub(crate) fn same_name(a: &str, b: &str) -> bool {
    a == b
        || if a.is_ascii() && b.is_ascii() {
            a.eq_ignore_ascii_case(b)
        } else {
            fold_case(a) == fold_case(b)
        }
}

/// Hashes so that names which [`same_name`] matches hash alike. ASCII needs no allocation.
pub(crate) fn hash_name(name: &str, hasher: &mut impl Hasher) {
    let folded;
    let name = if name.is_ascii() {
        name
    } else {
        folded = fold_case(name);
        &folded
    };
    // Only this bit tells the cases of an ASCII letter apart.
    const CASE_BITS: u64 = u64::from_ne_bytes([0x20; 8]);
    let (words, rest) = name.as_bytes().as_chunks();
    for word in words {
        hasher.write_u64(u64::from_ne_bytes(*word) | CASE_BITS);
    }
    let rest = rest
        .iter()
        .fold(0, |word, byte| word << 8 | u64::from(*byte));
    hasher.write_u64(rest | CASE_BITS);
}

#[cfg(test)]
mod tests {
    use std::hash::DefaultHasher;

    use super::*;

    #[test]
    fn names_follow_the_rules() {
        assert_eq!(check_name("a/b <c> ü"), Ok(()));
        assert_eq!(check_name(&"é".repeat(256)), Ok(()));
        assert_eq!(check_name(&"é".repeat(257)), Err(NameError::TooLong));
        assert_eq!(check_name("a.b"), Err(NameError::Forbidden('.')));
        assert_eq!(check_path("a._b"), Err(NameError::Reserved));
        assert_eq!(check_path("a..b"), Err(NameError::Empty));
        assert_eq!(check_path(&["a"; 65].join(".")), Err(NameError::TooDeep));
    }

    #[test]
    fn names_that_differ_by_case_match_and_hash_alike() {
        let hash = |name| {
            let mut hasher = DefaultHasher::new();
            hash_name(name, &mut hasher);
            hasher.finish()
        };
        for (a, b) in [
            ("Tank", "tANK"),
            ("Line1.PLC.Tank.Level", "LINE1.plc.tank.LEVEL"),
            ("Kühler", "KÜHLER"),
            ("\u{212A}", "k"),
        ] {
            assert!(same_name(a, b));
            assert_eq!(hash(a), hash(b));
        }
        assert!(!same_name("Kühler", "Kuhler"));
    }
}

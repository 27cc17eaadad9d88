//! An error in the configuration, and where it is.

use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ConfigError {
    pub place: FileLocation,
    /// Says what is wrong and how to fix it.
    pub message: String,
    /// Not 0 if this entry stands for so many errors that are not listed.
    pub(super) unlisted: usize,
    /// The same error in parts, if it is about one key.
    key_error: Option<Box<KeyError>>,
}

/// An error in one key of an object, for callers that have their own name for the key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct KeyError {
    /// With a dot if it is in an inner table. Empty if the error is in no single key.
    pub key: String,
    /// Continues a sentence that starts with the key.
    pub problem: String,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileLocation {
    /// Relative to the home, with `/` between the parts.
    pub file: Arc<str>,
    /// From 1; 0 stands for the file as a whole.
    pub line: u32,
}

impl ConfigError {
    /// How many errors it stands for.
    pub(crate) fn count(&self) -> usize {
        self.unlisted.max(1)
    }

    pub(super) fn with_key(mut self, key: String, problem: &str) -> Self {
        let problem = problem.to_owned();
        self.key_error = Some(Box::new(KeyError { key, problem }));
        self
    }
}

impl From<ConfigError> for KeyError {
    fn from(error: ConfigError) -> Self {
        let (key, problem) = (String::new(), error.message);
        error.key_error.map_or(Self { key, problem }, |own| *own)
    }
}

impl FileLocation {
    pub(crate) fn file(file: &str) -> Self {
        Self {
            file: file.into(),
            line: 0,
        }
    }

    pub(crate) fn at(&self, line: u32) -> Self {
        Self {
            file: self.file.clone(),
            line,
        }
    }

    pub(crate) fn error(&self, message: impl Into<String>) -> ConfigError {
        ConfigError {
            place: self.clone(),
            message: message.into(),
            unlisted: 0,
            key_error: None,
        }
    }
}

impl fmt::Display for FileLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => f.write_str(&self.file),
            line => write!(f, "{}:{line}", self.file),
        }
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, self.message)
    }
}

/// The fix for an unknown word: the nearest known one, or else the whole list.
pub(crate) fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let word = word.to_lowercase();
    let likeness = |other: &str| strsim::jaro_winkler(&word, &other.to_lowercase());
    match known
        .iter()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
    {
        Some(nearest) if likeness(nearest) > 0.75 => format!("did you mean `{nearest}`?"),
        Some(_) => format!("use one of `{}`", known.join("`, `")),
        None => "there is none to choose from".to_owned(),
    }
}

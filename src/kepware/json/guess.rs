//! Kepware's own names for the Universal Device's settings are not published, so a name that we
//! do not know is matched by its words.

use serde_json::{Value as Json, json};

use crate::kepware::Property;
use crate::kepware::property::ValueType;
use crate::store::Object;

const PREFIXES: [&str; 2] = [
    "UNIVERSAL_DEVICE.",
    "SERVERMAIN.DEVICE_ETHERNET_COMMUNICATIONS_",
];

/// Our key, and the words that point to it. The first that fits is taken.
const HINTS: [(&str, &[&str]); 7] = [
    ("port", &["PORT"]),
    ("transport", &["PROTOCOL", "TRANSPORT"]),
    ("base_path", &["PATH", "BASEPATH", "DIRECTORY", "FOLDER"]),
    ("file_name", &["FILE", "FILENAME"]),
    ("input", &["INPUT", "INPUTS", "CONFIGURATION"]),
    ("host", &["IP", "HOST", "HOSTNAME", "ADDRESS", "IPADDRESS"]),
    ("profile", &["PROFILE"]),
];

/// The guesses to try together, in turn. A device in File mode may have half a network address,
/// which must not cost it its folder and its input.
pub(super) const SELECTIONS: [fn(&Guess) -> bool; 2] = [
    |_| true,
    |guess| !matches!(guess.property.key, "host" | "port" | "local_port"),
];

pub(super) struct Guess {
    /// As it was given.
    pub name: String,
    pub property: &'static Property,
    /// Null if it cannot be understood.
    pub value: Json,
    given: Json,
}

/// At most one guess for each property, and none for those that are `given`.
pub(super) fn guess(
    object: &Object,
    given: &[(&Property, Json)],
    unknown: &[(String, Json)],
) -> Vec<Guess> {
    let mut guesses = Vec::<Guess>::new();
    for (name, value) in unknown {
        let all = Property::of(object.kind, object.is_simulator);
        let hinted = keys_hinted_at(name).into_iter();
        let Some(property) = hinted
            .filter_map(|key| all.clone().find(|p| p.key == key))
            .next()
        else {
            continue;
        };
        let mut set = given
            .iter()
            .map(|(p, _)| p.name)
            .chain(guesses.iter().map(|g| g.property.name));
        let takes_number = matches!(property.key, "port" | "local_port" | "transport");
        let fits = value.is_string() || (value.is_number() && takes_number);
        if fits && !set.any(|name| name == property.name) {
            guesses.push(Guess {
                name: name.clone(),
                property,
                value: convert(property, value),
                given: value.clone(),
            });
        }
    }
    guesses
}

impl Guess {
    pub(super) fn describe(&self, is_taken: bool) -> String {
        let (name, given, ours) = (&self.name, &self.given, self.property.name);
        if is_taken && !self.value.is_null() {
            return format!("guessed that {name} ({given}) means {ours}; check it");
        }
        format!(
            "{name} ({given}) may mean {ours}, but its value cannot be used; set `{}` yourself",
            self.property.key
        )
    }
}

fn keys_hinted_at(name: &str) -> Vec<&'static str> {
    let name = name.to_ascii_uppercase();
    let rest = PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix));
    let words: Vec<_> = rest.unwrap_or_default().split(['_', '.']).collect();
    if words.contains(&"LOCAL") && words.contains(&"PORT") {
        return vec!["local_port"];
    }
    let hinted = HINTS
        .iter()
        .filter(|(_, hints)| hints.iter().any(|hint| words.contains(hint)));
    hinted.map(|(key, _)| *key).collect()
}

/// A transport that is given by number is not guessed: drivers differ in which of the two is 0.
fn convert(property: &Property, value: &Json) -> Json {
    let ValueType::Word(options, _) = property.value_type else {
        return value.clone();
    };
    let text = value.as_str().unwrap_or_default().to_ascii_lowercase();
    let named = options.iter().find(|option| text.contains(option.key));
    json!(named.map(|option| option.label))
}

//! That the properties agree with the files' reader, and that an export imports as the same project.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value as Json, json};
use tempfile::TempDir;

use super::property::{ValueType, assign};
use super::*;
use crate::project::testing::home_with;
use crate::project::{Channel, Project};
use crate::store::{Field, Object, ObjectKind, OnConflict, Record, Store, StoreError};

const CHANNEL_FILE: &str = "config/channels/c.toml";

fn read_channel(channel: &Record, device: &Record, tag: &Record) -> Channel {
    let [channel, device, tag] =
        [channel, device, tag].map(|keys| Field::Table(keys.clone()).to_string());
    let open = |table: &str| table.trim_end_matches('}').trim_end().to_owned();
    let inline = format!(
        "{}, device = [{}, tags = [{tag}] }}]",
        open(&channel),
        open(&device)
    );
    let document: toml::Table = format!("all = {inline} }}").parse().unwrap();
    let home = home_with(&[(CHANNEL_FILE, toml::to_string(&document["all"]).unwrap())]);
    let mut read = (*Project::load(home.path()).unwrap().channels[0]).clone();
    read.place.line = 0;
    if let crate::project::Driver::Profile { place, .. } = &mut read.driver {
        place.line = 0;
    }
    read.devices[0].place.line = 0;
    read.devices[0].tags[0].line = 0;
    read
}

#[test]
fn the_default_that_a_property_shows_is_the_one_that_runs() {
    let mut plain = ["C", "D", "T"].map(Record::named);
    plain[0].set("profile", "p".into());
    plain[1].set("auto_demotion.enabled", Field::Flag(true));
    plain[2].set("address", "1".into());
    let mut spelt_out = plain.clone();
    for (keys, kind) in
        spelt_out
            .iter_mut()
            .zip([ObjectKind::Channel, ObjectKind::Device, ObjectKind::Tag])
    {
        for property in
            Property::of(kind, false).filter(|property| !property.key.starts_with("scaling"))
        {
            property.write(keys, &property.read(keys));
        }
    }
    assert!(spelt_out[1].get("retry_writes").is_some());
    let read = |[channel, device, tag]: &[Record; 3]| read_channel(channel, device, tag);
    assert_eq!(read(&spelt_out), read(&plain));
}

/// A key without a property would be lost by an export.
#[test]
fn every_key_of_a_file_has_a_property() {
    let without_one = ["driver", "profile", "device", "tags", "groups", "type"];
    let advanced = ObjectKind::AdvancedRoot
        .children()
        .iter()
        .map(|kind| (*kind, false));
    let drivers = [ObjectKind::Channel, ObjectKind::Device]
        .into_iter()
        .flat_map(|kind| [(kind, true), (kind, false)]);
    for (kind, is_simulator) in drivers
        .chain(advanced)
        .chain([(ObjectKind::Tag, false), (ObjectKind::Alias, false)])
    {
        let mut object = Object {
            is_simulator,
            ..Object::new(kind, Record::default())
        };
        let required = Property::of(kind, is_simulator).filter(|property| property.is_required);
        let given = required.map(|property| {
            (
                property,
                json!(if property.key == "target" { "A.B" } else { "A" }),
            )
        });
        assign(
            Property::of(kind, is_simulator),
            &mut object.keys,
            given.collect(),
            Leniency::Strict,
        )
        .unwrap();
        match (kind, is_simulator) {
            (ObjectKind::Channel, true) => object.keys.set("driver", "simulator".into()),
            (ObjectKind::Channel, false) => object.keys.set("profile", "p".into()),
            _ => {}
        }
        // The reader answers a key that is like no other with all that it knows.
        object.keys.set("qqqq", Field::Flag(true));
        let Err(StoreError::Invalid(_, error)) = object.check() else {
            panic!("{kind:?}")
        };
        let (_, known) = error.problem.split_once("use one of").unwrap();
        for key in known
            .split('`')
            .skip(1)
            .step_by(2)
            .filter(|key| !without_one.contains(key))
        {
            let mut all = Property::of(kind, is_simulator);
            assert!(
                all.any(|property| property.key.split('.').next() == Some(key)),
                "{kind:?} {key}"
            );
        }
    }
}

fn text() -> impl Strategy<Value = String> {
    "[ a-cA-C=+@'\",;\\\\/#é漢\t\r\n😀-]{1,8}"
}

/// Any value that the property takes.
fn value(property: &'static Property) -> BoxedStrategy<Json> {
    let any_of = |values: Vec<Json>| proptest::sample::select(values).boxed();
    match (property.value_type, property.key) {
        (_, "host") => any_of(vec![json!("plc-1.example"), json!("::1")]),
        (_, "persist") | (ValueType::Flag(_) | ValueType::Presence, _) => {
            any::<bool>().prop_map(Json::from).boxed()
        }
        (_, "maximum") => any_of(vec![Json::Null, json!(100)]),
        (_, "id") | (ValueType::Constant(_) | ValueType::Fixed(_), _) => {
            Just(property.read(&Record::default())).boxed()
        }
        (_, "target") => Just(json!("C.D")).boxed(),
        (_, "name") => text()
            .prop_map(|name| json!(name.replace('"', "x")))
            .boxed(),
        (ValueType::Text | ValueType::Verbatim | ValueType::Id, _) => {
            text().prop_map(|text| json!(text + "x")).boxed()
        }
        (ValueType::Whole(number), _) => number.range().prop_map(Json::from).boxed(),
        (ValueType::Seconds(number, _), _) => number
            .range()
            .prop_map(|ms| json!(f64::from(ms) / 1e3))
            .boxed(),
        (ValueType::Port, _) => (1..=u16::MAX).prop_map(Json::from).boxed(),
        (ValueType::Word(options, _), _) => {
            any_of(options.iter().map(|own| json!(own.label)).collect())
        }
        (ValueType::End(end), _) => (1e-3..1e6_f64)
            .prop_map(move |x| json!(if end == 0 { -x } else { x }))
            .boxed(),
        (ValueType::DataType(Some(_)), _) => any_of(vec![json!(5), json!(8), json!(9)]),
        (ValueType::Scalar(_), _) => any_of(vec![
            json!(-1),
            json!(2.5),
            json!(true),
            json!("=007"),
            json!(""),
            json!("1,5"),
        ]),
        (ValueType::Elements, _) => {
            let element = properties(property::ELEMENT.iter());
            proptest::collection::vec(element, 0..3)
                .prop_map(Json::from)
                .boxed()
        }
        (value_type, _) => any_of(
            value_type
                .options()
                .unwrap()
                .into_iter()
                .map(|(code, _)| json!(code))
                .collect(),
        ),
    }
}

fn properties(all: impl Iterator<Item = &'static Property>) -> BoxedStrategy<Json> {
    let member = |property: &'static Property| {
        let is_needed = property.is_required
            || matches!(property.value_type, ValueType::Constant(_))
            || matches!(property.key, "host" | "port" | "trigger.tag" | "script");
        (value(property), any::<bool>()).prop_map(move |(value, is_given)| {
            (is_given || is_needed).then_some((property.name, value))
        })
    };
    all.map(member)
        .collect::<Vec<_>>()
        .prop_map(|members| members.into_iter().flatten().collect())
        .boxed()
}

fn object(kind: ObjectKind, is_simulator: bool, depth: usize) -> BoxedStrategy<Json> {
    let list = |&child: &ObjectKind| {
        let one = match child {
            ObjectKind::Channel => object(child, true, 1)
                .prop_union(object(child, false, 1))
                .boxed(),
            _ => object(child, is_simulator, depth + usize::from(child.is_group())),
        };
        let most = if child == ObjectKind::Device && !is_simulator {
            1
        } else {
            2
        };
        let many = proptest::collection::vec(one, if child.is_fixed() { 1..=1 } else { 0..=most });
        many.prop_map(move |members| (collection(child), members))
    };
    let lists = kind
        .children()
        .iter()
        .filter(|child| depth < 2 || !child.is_group());
    let parts = (
        properties(Property::of(kind, is_simulator)),
        lists.map(list).collect::<Vec<_>>(),
    );
    let join = |(mut object, lists): (Json, Vec<(&str, Vec<Json>)>)| {
        for (number, (name, mut members)) in lists.into_iter().enumerate() {
            for (index, member) in members.iter_mut().enumerate() {
                let own = &mut member[property::NAME.name];
                *own = json!(format!("{number}{index}{}", own.as_str().unwrap()));
            }
            object[name] = json!(members);
        }
        object
    };
    parts.prop_map(join).boxed()
}

fn import(store: &Store, bytes: &[u8], target: &CsvTarget) {
    let import = Import::read(bytes, target).unwrap();
    let report = store
        .edit(|draft| import.apply(draft, OnConflict::Refuse))
        .unwrap();
    assert_eq!(
        report.notes.errors.listed,
        [""; 0],
        "{}",
        String::from_utf8_lossy(bytes)
    );
}

fn store_of(bytes: &[u8], target: &CsvTarget) -> (TempDir, Store) {
    let home = home_with(&[(
        CHANNEL_FILE,
        "name = 'C'\ndriver = 'simulator'\ndevice = [{ name = 'D' }]",
    )]);
    import(&Store::open(home.path()).unwrap(), bytes, target);
    let reopened = Store::open(home.path()).unwrap();
    (home, reopened)
}

fn exported(store: &Store) -> String {
    String::from_utf8(export_json(&store.current()).unwrap()).unwrap()
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), max_shrink_iters: 0, failure_persistence: None, ..Config::default() })]

    #[test]
    fn an_exported_project_imports_as_the_same(project in object(ObjectKind::Project, false, 0)) {
        let whole = CsvTarget::default();
        let (_home, first) = store_of(json!({"project": project}).to_string().as_bytes(), &whole);
        let (_home, second) = store_of(exported(&first).as_bytes(), &whole);
        prop_assert_eq!(exported(&second), exported(&first));
    }

    #[test]
    fn exported_advanced_tags_import_as_the_same(advanced in object(ObjectKind::AdvancedRoot, false, 0)) {
        let (whole, project) = (CsvTarget::default(), json!({"project": {"_advancedtags": advanced}}));
        let (_home, first) = store_of(project.to_string().as_bytes(), &whole);
        let (_home, second) = store_of(&export_csv(&first.current(), &whole).unwrap(), &whole);
        // Where no group is listed, groups come back in the order of their first tags.
        let sorted = |store| {
            let mut lines: Vec<_> = exported(store).lines().map(|line| line.trim_end_matches(',').to_owned()).collect();
            lines.sort();
            lines
        };
        prop_assert_eq!(sorted(&second), sorted(&first));
    }

    #[test]
    fn exported_tags_import_as_the_same_and_run_no_formula(tags in proptest::collection::vec(object(ObjectKind::Tag, true, 0), 1..8)) {
        let mut tags = tags;
        for (index, tag) in tags.iter_mut().enumerate() {
            tag[property::NAME.name] = json!(format!("{}{index} ", tag[property::NAME.name].as_str().unwrap()));
        }
        let device = json!({property::NAME.name: "D", "tags": tags});
        let channel = json!({property::NAME.name: "C", property::DRIVER: "Simulator", "devices": [device]});
        let home = home_with::<&str>(&[]);
        let first = Store::open(home.path()).unwrap();
        import(&first, json!({"project": {"channels": [channel]}}).to_string().as_bytes(), &CsvTarget::default());

        let target = CsvTarget { device: Some("C.D".to_owned()), group: None };
        let file = export_csv(&first.current(), &target).unwrap();
        prop_assert_eq!(exported(&store_of(&file, &target).1), exported(&first));
        for record in ::csv::Reader::from_reader(&file[..]).records() {
            for cell in record.unwrap().iter().filter(|cell| cell.parse::<f64>().is_err()) {
                prop_assert!(!cell.starts_with(['=', '+', '-', '@', '\t', '\r']), "{cell}");
            }
        }
    }
}

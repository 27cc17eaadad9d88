use super::*;

fn fixture(settings: &str) -> Fixture {
    Fixture::new("", "driver = 'simulator'", settings)
}

#[test]
fn a_wide_type_spans_the_next_registers() {
    let models = [("16-bit", "K0011", 0x1234), ("8-bit", "K11", 0x3456)];
    for (model, next, expected) in models {
        run(async {
            let fixture = fixture(&format!("model = '{model}'"));
            assert_eq!(fixture.read("K10").await, word(0));
            assert_eq!(
                fixture.write("K10@DWord", Value::U32(0x1234_5678)).await,
                Status::Good
            );
            assert_eq!(
                fixture.read_all(&["k0010", next]).await,
                [word(0x5678), word(expected)]
            );
        });
    }
}

#[test]
fn every_type_keeps_what_is_written() {
    run(async {
        let fixture = fixture("");
        let date = crate::tag::DataType::Date
            .coerce_text("2024-02-29T12:00:00")
            .unwrap();
        let cases = [
            ("K0@Char", Value::I8(-5)),
            ("K0@Short", Value::I16(i16::MIN)),
            ("K0@Long", Value::I32(-70_000)),
            ("K0@LLong", Value::I64(i64::MIN + 1)),
            ("K9996@QWord", Value::U64(u64::MAX)),
            ("K0@Float", Value::F32(1.5)),
            ("K0@Double", Value::F64(-0.1)),
            ("K0@LBCD", Value::U32(99_999_999)),
            ("K0@Date", date),
            ("B9999", Value::Bool(true)),
            ("S999", Value::text("<é>")),
            (
                "K0440 [2][2]@Float Array",
                Value::array([1.0, 2.0, 3.0, 4.0].map(Value::F32).into()),
            ),
            (
                "B10[2]",
                Value::array([false, true].map(Value::Bool).into()),
            ),
        ];
        for (address, value) in cases {
            assert_eq!(
                fixture.write(address, value.clone()).await,
                Status::Good,
                "{address}"
            );
            assert_eq!(fixture.read(address).await, Ok(value), "{address}");
        }
    });
}

#[test]
fn bits_and_packed_digits_lie_in_their_register() {
    run(async {
        let fixture = fixture("");
        fixture.write("K1@BCD", Value::U16(1_234)).await;
        fixture.write("K0001.15", Value::Bool(true)).await;
        fixture.write("K1.2", Value::Bool(false)).await;
        assert_eq!(
            fixture.read_all(&["K1", "K1.04"]).await,
            [word(0x9230), Ok(Value::Bool(true))]
        );
        fixture.write("K1", Value::U16(0xAB)).await;
        assert_eq!(fixture.read("K1@BCD").await, Err(Status::OutOfRange));
    });
}

#[test]
fn each_read_of_an_r_register_adds_one_at_the_tags_own_rate() {
    run(async {
        let fixture = fixture("");
        fixture.write("R1", Value::U16(65_534)).await;
        let (slow, fast) = (
            fixture.watch("R1", 1_000).await,
            fixture.watch("R2@Float", 500).await,
        );
        pass(2_100).await;
        assert_eq!(slow.changes(), [65_534, 65_535, 0].map(word));
        assert_eq!(fast.changes().last(), Some(&Ok(Value::F32(4.0))));
    });
}

#[test]
fn signals_follow_their_formulas() {
    run(async {
        let fixture = fixture("");
        let signals = [
            "RAMP (100, 1, 6, 2)",
            "ramp(100,0,2,-1)",
            "SINE (100, 2, 10, 2.5, 90)",
            r"USER (100,a\, b,c)",
            "RANDOM (100, -1, 1)",
        ];
        let watched = fixture.watch_all(&signals, 100).await;
        pass(350).await;
        let printed = |tag: &Watched| {
            tag.changes()
                .iter()
                .flatten()
                .map(Value::to_string)
                .collect::<Vec<_>>()
                .join("|")
        };
        assert_eq!(printed(&watched[0]), "1|3|5|1");
        assert_eq!(printed(&watched[1]), "2|1|0|2");
        assert_eq!(printed(&watched[2]), "10|6|2|6");
        assert_eq!(printed(&watched[3]), "a, b|c|a, b|c");
        pass(20_000).await;
        let seen: std::collections::BTreeSet<_> =
            printed(&watched[4]).split('|').map(String::from).collect();
        assert_eq!(Vec::from_iter(seen), ["-1", "0", "1"]);
        assert_eq!(
            fixture.write(signals[0], Value::I32(1)).await,
            Status::NotWritable
        );
    });
}

#[test]
fn faulty_addresses_are_refused() {
    run(async {
        let fixture = fixture("");
        let faulty = [
            "K10000",
            "K9999@DWord",
            "S1000",
            "X1",
            "K",
            "K-1",
            "K+1",
            "é1",
            "K1.16",
            "K1.1@Word",
            "B1.1",
            "K1@String",
            "B1@Word",
            "K1[0]",
            "K1[2",
            "K9999[2]",
            "K1[99999][99999]",
            "K1@Word Array",
            "RAMP (0, 0, 1, 1)",
            "RAMP (1, 2, 1, 1)",
            "RAMP (1, 0, 1)",
            "RAMP (1, 0, 70000, 1)@Word",
            "SINE (1, 0, inf, 1, 0)",
            "USER (1)",
            "USER (1,x)@Word",
            "WAVE (1, 0, 1)",
            "(",
        ];
        for address in faulty {
            assert_eq!(
                fixture.find(address).await.err(),
                Some(Status::NodeIdUnknown),
                "{address}"
            );
        }
    });
}

#[test]
fn memory_outlasts_a_restart_only_with_persist() {
    for (persist, expected) in [(true, 7), (false, 0)] {
        run(async {
            let first = fixture(&format!("persist = {persist}"));
            assert_eq!(first.write("K5", Value::U16(7)).await, Status::Good);
            // Not stopped: the write must be on disk by the time it is answered.
            let second = Fixture::in_home(first.home);
            assert_eq!(second.read("K5").await, word(expected));
        });
    }
}

#[test]
fn a_write_that_cannot_be_saved_is_bad_and_undone() {
    run(async {
        let fixture = fixture("persist = true");
        std::fs::write(fixture.home.path().join("data"), "in the folder's way").unwrap();
        assert_eq!(
            fixture.write("K5", Value::U16(7)).await,
            Status::DeviceFailure
        );
        assert_eq!(fixture.read("K5").await, word(0));
    });
}

#[test]
fn a_read_right_behind_a_write_that_cannot_be_saved_does_not_show_its_value() {
    run(async {
        let fixture = fixture("persist = true");
        std::fs::write(fixture.home.path().join("data"), "in the folder's way").unwrap();
        let tags = fixture.tags(&["K5"]).await;
        let write = hub::write(&[write_of(&tags[0], Value::U16(7))], None);
        let read = hub::read(&tags, Duration::ZERO, None);
        assert_eq!(outcome(read.await.remove(0)), word(0));
        assert_eq!(write.results().await, [Status::DeviceFailure]);
    });
}

#[test]
fn damaged_saved_memory_is_neither_served_nor_overwritten() {
    run(async {
        let first = fixture("persist = true\ntags = [{ name = 'A', address = 'K5' }]");
        first.write("A", Value::U16(7)).await;
        let home = first.stop().await;
        let file = home.path().join("data/simulator/c-d-89cdedcd8310.json");
        assert_eq!(
            std::fs::read_to_string(&file).unwrap(),
            r#"{"format":1,"memory":{"register_bytes":2,"k":[0,0,0,0,0,0,0,0,0,0,7,0],"r":[],"b":[],"s":{}}}"#
        );
        std::fs::write(&file, "{").unwrap();
        let second = Fixture::in_home(home);
        assert_eq!(second.read("A").await, Err(Status::ConfigurationError));
        assert!(second.errors[0].message.contains("restore the file"));
        let _home = second.stop().await;
        assert_eq!(std::fs::read(&file).unwrap(), b"{");
    });
}

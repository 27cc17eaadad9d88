use super::super::eval::MAX_TEXT_CHARS;
use super::*;

fn assert_numbers(cases: &[(&str, &[f64], f64)]) {
    for (text, tags, expected) in cases {
        assert_eq!(number(text, tags), *expected, "{text} of {tags:?}");
    }
}

fn bad() -> Sample {
    Sample::bad(Status::NotConnected, Timestamp::now())
}

fn uncertain() -> Sample {
    Sample {
        status: Status::Uncertain,
        ..good(Value::U8(1))
    }
}

#[test]
fn the_manuals_arithmetic() {
    let polynomial = "(TAG(S.D.P-C1)*(TAG(S.D.P-X)*TAG (S.D.P-X)))\n+\n(TAG(S.D.P-C2)*TAG(S.D.P-X))\n-\nTAG(S.D.P-C3)";
    assert_numbers(&[
        ("TAG(a)+TAG (b)", &[6.0, 71.0], 77.0),
        ("TAG(a)-TAG(b)", &[5.0, 10.0], -5.0),
        ("TAG(a)*TAG(b)", &[3.0, 4.0], 12.0),
        ("TAG(a)/TAG (b)", &[5.0, 2.0], 2.5),
        ("TAG(a)%TAG (b)", &[5.0, 2.0], 1.0),
        ("TAG(x) + TAG(y) # both", &[1.0, 2.0], 3.0),
        (polynomial, &[6.0, 2.0, 10.0, 4.0], 40.0),
    ]);
}

#[test]
fn the_manuals_functions() {
    assert_numbers(&[
        ("ABS(TAG(a))", &[-57.0], 57.0),
        ("ABS(TAG(a)-TAG(b))", &[5.0, 10.0], 5.0),
        ("ACOS(TAG (a))", &[-0.5], 120.0),
        ("COS(TAG(a))", &[180.0], -1.0),
        ("POW(TAG (a),TAG (b))", &[9.0, 3.0], 729.0),
        ("SIN(TAG(a))", &[270.0], -1.0),
        ("SIN(TAG(a))", &[90.0], 1.0),
        ("SQRT(TAG(a))", &[225.0], 15.0),
    ]);
    for (text, expected) in [
        ("ASIN(.707107)", 45.0),
        ("ASIN(-.707107)", -45.0),
        ("ATAN(-1.5)", -56.3099),
        ("TAN(22.5) * 100", 41.4214),
    ] {
        assert!((number(text, &[]) - expected).abs() < 5e-5, "{text}");
    }
}

#[test]
fn the_manuals_logic() {
    assert_numbers(&[
        ("TAG(a)AND TAG (b)", &[0.0, 97.0], 0.0),
        ("TAG(a)AND TAG (b)", &[1.0, 1.0], 1.0),
        ("TAG(a)>TAG(b)", &[16.0, 17.0], 0.0),
        ("TAG (a)<TAG (b)", &[20.0, 41.0], 1.0),
        ("TAG(a)OR TAG (b)", &[0.0, 1.0], 1.0),
        ("TAG(a)OR TAG (b)", &[0.0, 0.0], 0.0),
        ("TAG(a)>=TAG (b)", &[17.0, 17.0], 1.0),
        ("TAG(a)>=TAG (b)", &[16.0, 17.0], 0.0),
        ("TAG(a)==True", &[0.0], 0.0),
        ("TAG(a)==FALSE", &[1.0], 0.0),
        ("TAG(a)<=TAG(b)", &[0.0, 1000.0], 1.0),
    ]);
    let both = [good(Value::text("Test")), good(Value::text("Test"))];
    let truth = |text| evaluate(text, &both, DataType::Boolean).unwrap().0;
    assert_eq!(truth("TAG(a)==TAG(b)"), Value::Bool(true));
    assert_eq!(truth("NOT(TAG(a)==TAG(b))"), Value::Bool(false));
}

#[test]
fn the_manuals_qualities() {
    let fine = || good(Value::U8(9));
    for (samples, sum, both) in [
        ([fine(), fine()], 2, 1),
        ([fine(), bad()], 1, 0),
        ([uncertain(), fine()], 1, 0),
        ([bad(), bad()], 0, 0),
    ] {
        let byte = |text| evaluate(text, &samples, DataType::Byte);
        assert_eq!(
            byte("QUALITY(a)+QUALITY (b)"),
            Ok((Value::U8(sum), Status::Good))
        );
        assert_eq!(
            byte("QUALITY(a)AND QUALITY(b)"),
            Ok((Value::U8(both), Status::Good))
        );
    }
}

#[test]
fn precedence_and_spelling() {
    for (text, expected) in [
        ("2 + 3 * 4 - 6 / 2 % 2", 13.0),
        ("10 - 4 - 3", 3.0),
        ("2 * 3 + 4 < 11 == 1", 1.0),
        ("1 OR 0 AND 0", 1.0),
        ("0 AND 0 == 0", 0.0),
        ("NOT 0 + 1", 2.0),
        ("not 2 == 1", 0.0),
        ("- -3 * +2", 6.0),
        ("-7 % 4", -3.0),
        ("1and(-1)", 1.0),
        ("-1 == TRUE AND 5 != false AND TRUE + TRUE == 2", 1.0),
        ("1 <> 2 AND 1 != 2", 1.0),
        ("1e3 + .5 + 2. + 0x10 + 25E-2", 1018.75),
        ("# first\r\n1 # second\n\t+ 2", 3.0),
        (r##""a#" + "b" == "a#b" AND "A" < "a" AND """" != """##, 1.0),
    ] {
        assert_eq!(number(text, &[]), expected, "{text}");
    }
}

#[test]
fn added_functions_and_exact_angles() {
    for (text, expected) in [
        ("IF(-1, 2, 1 / 0)", 2.0),
        ("MIN(3, 1, 2) + max(10, 30)", 31.0),
        ("ROUND(2.5) + ROUND(-0.5)", 2.0),
        ("ROUND(1.237, 2)", 1.24),
        ("ROUND(1250, -2)", 1300.0),
        ("FLOOR(-1.5) * CEIL(1.5)", -4.0),
        ("LN(EXP(2)) + LOG10(1000)", 5.0),
        ("BIT(5, 0) + BIT(5, 1) + BIT(-1, 63)", 2.0),
        ("SIN(180) + COS(90) + TAN(-180)", 0.0),
        ("SIN(30) + COS(420) + TAN(45)", 2.0),
        ("ASIN(0.5) + ACOS(0.5) + ATAN(1)", 135.0),
    ] {
        assert_eq!(number(text, &[]), expected, "{text}");
    }
    let wide = [good(Value::U64(u64::MAX))];
    let low_bit = evaluate("BIT(TAG(a), 0)", &wide, DataType::Boolean);
    assert_eq!(low_bit, Ok((Value::Bool(true), Status::Good)));
}

#[test]
fn a_name_holds_anything_with_balanced_parentheses() {
    let text = r#"TAG ( A.B c-d #1 (m/s) )+tag(S.D.RAMP (1, 0, 5, 1))+QUALITY("A.1) x")+TAG(A.B c-d #1 (m/s))"#;
    let expression = Expression::parse(text).unwrap();
    let names: Vec<&str> = expression
        .references()
        .iter()
        .map(|tag| &*tag.name)
        .collect();
    assert_eq!(
        names,
        ["A.B c-d #1 (m/s)", "S.D.RAMP (1, 0, 5, 1)", "A.1) x"]
    );
}

#[test]
fn quality_follows_the_tags_whose_values_are_used() {
    let status = |text, sample| match evaluate(text, &[sample], DataType::Double) {
        Ok((_, status)) => status,
        Err(failure) => failure.status(),
    };
    assert_eq!(status("1 OR TAG(a)", bad()), Status::NotConnected);
    assert_eq!(status("0 * TAG(a)", uncertain()), Status::Uncertain);
    assert_eq!(status("IF(QUALITY(a), TAG(a), 0)", bad()), Status::Good);
    assert_eq!(status("IF(0, TAG(a), 0)", uncertain()), Status::Good);
    assert_eq!(
        status("TAG(a) > 0", good(Value::F32(f32::NAN))),
        Status::OutOfRange
    );
}

#[test]
fn what_has_no_result_is_bad_even_midway() {
    for text in [
        "1 / 0",
        "0 % 0",
        "SQRT(-1)",
        "ACOS(1.1)",
        "LN(0)",
        "TAN(90)",
        "TAN(-270)",
        "POW(-8, 0.5)",
        "POW(0, -1)",
        "EXP(1000)",
        "1e308 * 10",
        "BIT(1, 64)",
        "BIT(1.5, 0)",
        "BIT(1e17, 0)",
        "ROUND(1, 0.5)",
    ] {
        let result = evaluate(&format!("MIN({text}, 1) > 0"), &[], DataType::Boolean);
        assert_eq!(
            result.map_err(|why| why.status()),
            Err(Status::OutOfRange),
            "{text}"
        );
    }
}

#[test]
fn a_result_takes_its_type_or_is_bad() {
    let typed = |text, result| evaluate(text, &[], result).map(|(value, _)| value).ok();
    for result in DataType::ALL.into_iter().filter(|t| *t != DataType::String) {
        assert_eq!(typed("99", result), result.coerce(&Value::U8(99)).ok());
    }
    assert_eq!(typed("-7 / 2", DataType::Short), Some(Value::I16(-3)));
    for (text, result) in [
        ("-1", DataType::Word),
        ("256", DataType::Byte),
        ("10000", DataType::Bcd),
        ("POW(2, 63)", DataType::LLong),
        ("1e39", DataType::Float),
    ] {
        assert_eq!(typed(text, result), None, "{text}");
    }
}

#[test]
fn a_date_counts_milliseconds() {
    let date = |text| DataType::Date.coerce_text(text).unwrap();
    let later = evaluate("TAG(a) + 1500", &[good(date("2026-01-01"))], DataType::Date);
    assert_eq!(later, Ok((date("2026-01-01T00:00:01.5"), Status::Good)));
}

#[test]
fn a_string_is_cut_by_characters() {
    let long = [good(Value::text("é".repeat(MAX_TEXT_CHARS + 1)))];
    let text = |text| evaluate(text, &long, DataType::String).unwrap().0;
    assert_eq!(text("TAG(a)"), Value::text("é".repeat(4_096)));
    assert_eq!(
        text(r#""abc" + TAG(a)"#),
        Value::text("abc".to_owned() + &"é".repeat(4_093))
    );
}

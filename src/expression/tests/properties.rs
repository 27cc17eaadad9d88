use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::super::Position;
use super::super::function::Function;
use super::super::tree::{Node, NodeKind, Operator};
use super::*;

const NAMES: [&str; 3] = ["A.B.C", "Line 1.P-1.#2 (m/s)", "Ж.x"];
/// Binds more tightly than any operator between two operands.
const TIGHTEST: u8 = u8::MAX;

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 1_000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_is_refused_at_a_place_in_it_or_gives_no_nan(text in any_text()) {
        match Expression::parse(&text) {
            Ok(expression) => {
                let sample = good(Value::I8(-1));
                let result = expression.evaluate(|_| &sample, DataType::Double);
                prop_assert!(!matches!(result, Ok((Value::F64(number), _)) if !number.is_finite()));
            }
            Err(error) => {
                let end = Position::START.after(&text);
                prop_assert!((error.at.line, error.at.column) <= (end.line, end.column));
            }
        }
    }

    #[test]
    fn a_printed_expression_parses_back_to_the_same_value(root in tree()) {
        let samples = [3.0, -0.5, 0.0].map(|number| good(Value::F64(number)));
        let text = print(&root, 0);
        let parsed = Expression::parse(&text).unwrap();
        let place_of = |index: usize| NAMES.iter().position(|name| **name == *parsed.references[index].name);
        let again = parsed.evaluate(|index| &samples[place_of(index).unwrap()], DataType::Double);
        let original = Expression { root, references: Box::default() };
        let value = original.evaluate(|index| &samples[index], DataType::Double);
        prop_assert_eq!(again.map_err(|why| why.status()), value.map_err(|why| why.status()), "{}", text);
    }
}

fn any_text() -> impl Strategy<Value = String> {
    let pieces = "TAG( QUALITY( IF( MIN( NOT AND ( ) ) , \" # \n 1 0 0x . e - + / == < é TRUE";
    let piece = prop_oneof![
        20 => select(pieces.split(' ').collect::<Vec<_>>()).prop_map(str::to_owned),
        1 => any::<char>().prop_map(String::from),
    ];
    vec(piece, 0..12).prop_map(|pieces| pieces.concat())
}

fn tree() -> impl Strategy<Value = Node> {
    let node = |form| Node {
        at: Position::START,
        form,
    };
    let leaf = prop_oneof![
        (0..10_u8).prop_map(|whole| NodeKind::Number(whole.into())),
        (0.0..1e6).prop_map(NodeKind::Number),
        any::<bool>().prop_map(NodeKind::Truth),
        (0..NAMES.len()).prop_map(NodeKind::Tag),
        (0..NAMES.len()).prop_map(NodeKind::Quality),
    ];
    leaf.prop_map(node).prop_recursive(5, 40, 3, move |inner| {
        let three = [inner.clone(), inner.clone(), inner.clone()];
        let operator = select(Operator::SPELLINGS.to_vec());
        let call = |((_, function), arguments): ((&str, Function), [Node; 3])| {
            let arguments = arguments.into_iter().take(*function.arity().end());
            NodeKind::Call(function, arguments.collect())
        };
        prop_oneof![
            6 => (inner.clone(), operator, inner.clone()).prop_map(|(left, (_, operator), right)| {
                NodeKind::Chain(Box::new(left), Box::new([(operator, right)]))
            }),
            1 => inner.clone().prop_map(|operand| NodeKind::Negate(Box::new(operand))),
            1 => inner.prop_map(|operand| NodeKind::Not(Box::new(operand))),
            1 => three.clone().prop_map(|parts| NodeKind::If(Box::new(parts))),
            1 => (select(Function::NAMES.to_vec()), three).prop_map(call),
        ]
        .prop_map(node)
    })
}

/// Writes parentheses only around an operator that binds less tightly than `floor`.
fn print(node: &Node, floor: u8) -> String {
    let list = |nodes: &[Node]| {
        nodes
            .iter()
            .map(|node| print(node, 0))
            .collect::<Vec<_>>()
            .join(", ")
    };
    match &node.form {
        NodeKind::Number(number) => number.to_string(),
        NodeKind::Truth(truth) => truth.to_string(),
        NodeKind::Text(text) => format!("\"{}\"", text.replace('"', "\"\"")),
        NodeKind::Tag(index) => format!("TAG({})", NAMES[*index]),
        NodeKind::Quality(index) => format!("QUALITY ({})", NAMES[*index]),
        NodeKind::Negate(operand) => format!("-{}", print(operand, TIGHTEST)),
        NodeKind::Not(operand) => format!("NOT {}", print(operand, TIGHTEST)),
        NodeKind::If(parts) => format!("IF({})", list(&**parts)),
        NodeKind::Call(function, arguments) => format!("{}({})", function.name(), list(arguments)),
        NodeKind::Chain(left, rest) => {
            let (operator, right) = &rest[0];
            let level = operator.precedence();
            let text = format!(
                "{} {} {}",
                print(left, level),
                operator.spelling(),
                print(right, level + 1)
            );
            if level < floor {
                format!("({text})")
            } else {
                text
            }
        }
    }
}

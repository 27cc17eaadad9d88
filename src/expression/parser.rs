//! From tokens to a tree, by precedence climbing.

use std::ops::RangeInclusive;

use super::function::Function;
use super::lexer::{Lexer, Token, TokenKind};
use super::tree::{Node, NodeKind, Operator, Reference};
use super::{Error, Position};

pub(super) const MAX_CHARS: usize = 65_536;
/// Parentheses, calls and signs inside one another. Trees are walked by recursion.
pub(super) const MAX_NESTING: usize = 128;

const KEYWORDS: [&str; 6] = ["TAG", "QUALITY", "TRUE", "FALSE", "NOT", "IF"];

pub(super) fn parse(text: &str) -> Result<(Node, Box<[Reference]>), Error> {
    if let Some((end, _)) = text.char_indices().nth(MAX_CHARS) {
        return Err(Position::START.after(&text[..end]).error(format!(
            "expected at most {MAX_CHARS} characters; move a part to another Derived tag"
        )));
    }
    let mut lexer = Lexer::new(text);
    let mut parser = Parser {
        next: lexer.next_token()?,
        lexer,
        nesting: 0,
        references: Vec::new(),
    };
    if parser.next.kind == TokenKind::End {
        return Err(
            Position::START.error("it is empty; expected one like TAG(Line1.PLC.Level) / 10")
        );
    }
    let root = parser.expression()?;
    match parser.next.kind {
        TokenKind::End => Ok((root, parser.references.into())),
        TokenKind::Close => Err(parser.next.at.error("expected a `(` before this `)`")),
        _ => Err(parser.next.unexpected("an operator")),
    }
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    next: Token<'a>,
    nesting: usize,
    references: Vec<Reference>,
}

impl<'a> Parser<'a> {
    fn expression(&mut self) -> Result<Node, Error> {
        self.chain_above(0)
    }

    /// Takes operands for as long as the operators between them bind tighter than `floor`.
    fn chain_above(&mut self, floor: u8) -> Result<Node, Error> {
        let first = self.operand()?;
        let mut rest = Vec::new();
        while let TokenKind::Operator(operator) = self.next.kind
            && operator.precedence() > floor
        {
            self.advance()?;
            rest.push((operator, self.chain_above(operator.precedence())?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        Ok(Node {
            at: first.at,
            form: NodeKind::Chain(Box::new(first), rest.into()),
        })
    }

    fn operand(&mut self) -> Result<Node, Error> {
        let at = self.next.at;
        if self.nesting > MAX_NESTING {
            return Err(at.error(format!(
                "expected at most {MAX_NESTING} levels of nesting; move a part to another Derived tag"
            )));
        }
        self.nesting += 1;
        let form = self.form()?;
        self.nesting -= 1;
        Ok(Node { at, form })
    }

    fn form(&mut self) -> Result<NodeKind, Error> {
        // Before the next token is read, or `Line1.PLC` would be blamed for its dot.
        if self.next.kind == TokenKind::Word && !is_known(self.next.text) {
            return Err(unknown(&self.next));
        }
        let token = self.advance()?;
        match token.kind {
            TokenKind::Number(number) => Ok(NodeKind::Number(number)),
            TokenKind::Text(text) => Ok(NodeKind::Text(text.into())),
            TokenKind::Operator(Operator::Subtract) => {
                Ok(NodeKind::Negate(Box::new(self.operand()?)))
            }
            TokenKind::Operator(Operator::Add) => Ok(self.operand()?.form),
            TokenKind::Open => {
                let inner = self.expression()?;
                self.expect(TokenKind::Close, "an operator or `)`")?;
                Ok(inner.form)
            }
            TokenKind::Word => self.named(&token),
            _ => Err(token.unexpected("a value")),
        }
    }

    fn named(&mut self, word: &Token) -> Result<NodeKind, Error> {
        let name = word.text.to_ascii_uppercase();
        Ok(match name.as_str() {
            "TRUE" => NodeKind::Truth(true),
            "FALSE" => NodeKind::Truth(false),
            "NOT" => NodeKind::Not(Box::new(self.operand()?)),
            "TAG" => NodeKind::Tag(self.reference()?),
            "QUALITY" => NodeKind::Quality(self.reference()?),
            "IF" => {
                let parts = self.arguments(word, 3..=3)?.try_into();
                NodeKind::If(parts.map_err(|_| wrong_count(word, 3..=3))?)
            }
            _ => {
                let function = Function::named(&name).ok_or_else(|| unknown(word))?;
                NodeKind::Call(function, self.arguments(word, function.arity())?)
            }
        })
    }

    fn reference(&mut self) -> Result<usize, Error> {
        if self.next.kind != TokenKind::Open {
            return Err(self.next.unexpected("`(`"));
        }
        let (at, name) = self.lexer.tag_name()?;
        self.advance()?;
        self.expect(TokenKind::Close, "`)`")?;
        let known = self.references.iter().position(|known| *known.name == name);
        Ok(known.unwrap_or_else(|| {
            let name = name.into();
            self.references.push(Reference { name, at });
            self.references.len() - 1
        }))
    }

    fn arguments(
        &mut self,
        name: &Token,
        arity: RangeInclusive<usize>,
    ) -> Result<Box<[Node]>, Error> {
        self.expect(TokenKind::Open, "`(`")?;
        let mut arguments = vec![self.expression()?];
        while self.next.kind == TokenKind::Comma {
            self.advance()?;
            arguments.push(self.expression()?);
        }
        self.expect(TokenKind::Close, "an operator, `,` or `)`")?;
        if !arity.contains(&arguments.len()) {
            return Err(wrong_count(name, arity));
        }
        Ok(arguments.into())
    }

    fn expect(&mut self, kind: TokenKind, described: &str) -> Result<(), Error> {
        if self.next.kind != kind {
            return Err(self.next.unexpected(described));
        }
        self.advance().map(drop)
    }

    fn advance(&mut self) -> Result<Token<'a>, Error> {
        let following = self.lexer.next_token()?;
        Ok(std::mem::replace(&mut self.next, following))
    }
}

impl Token<'_> {
    fn unexpected(&self, expected: &str) -> Error {
        self.at.error(match self.kind {
            TokenKind::End => format!("expected {expected}, but the expression ends"),
            _ => format!("expected {expected}, not `{}`", self.text),
        })
    }
}

fn known_words() -> impl Iterator<Item = &'static str> {
    KEYWORDS
        .into_iter()
        .chain(Function::NAMES.map(|(name, _)| name))
}

fn is_known(word: &str) -> bool {
    known_words().any(|known| known.eq_ignore_ascii_case(word))
}

fn unknown(word: &Token) -> Error {
    let name = word.text.to_ascii_uppercase();
    let distances = known_words().map(|known| (strsim::damerau_levenshtein(&name, known), known));
    let fix = match distances.min() {
        Some((1, nearest)) => format!("did you mean {nearest}?"),
        _ => "expected a function, or a tag's name inside TAG( )".to_owned(),
    };
    word.at
        .error(format!("`{}` is not a keyword; {fix}", word.text))
}

fn wrong_count(name: &Token, arity: RangeInclusive<usize>) -> Error {
    let count = match arity.into_inner() {
        (1, 1) => "1 argument".to_owned(),
        (least, usize::MAX) => format!("{least} or more arguments, with `,` between them"),
        (least, most) if least == most => format!("{least} arguments, with `,` between them"),
        (least, most) => format!("{least} or {most} arguments"),
    };
    name.at
        .error(format!("for {}, expected {count}", name.text))
}

//! Tokens into a syntax tree that remembers where each part stands in the text.

use std::ops::Range;

use crate::error::SyntaxError;
use crate::lexer::{Token, continues_name, starts_name, tokens};

/// How deeply brackets, calls, signs and powers may nest. The length of a sum or product does not
/// count.
pub const MAX_DEPTH: usize = 256;

/// A parsed expression whose names are not yet resolved.
#[derive(Clone, Debug)]
pub struct Syntax {
    pub(crate) form: Form,
    pub(crate) span: Range<usize>,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Number(f64),
    Date(Box<str>),
    Name(Box<Reference>),
    Prefix(&'static str, Box<Syntax>),
    /// Operands of one precedence, kept flat so that a long sum is not a deep tree.
    Chain(Box<Syntax>, Vec<(&'static str, Syntax)>),
}

/// `name`, `name[indices]`, and either with `(arguments)`.
#[derive(Clone, Debug)]
pub(crate) struct Reference {
    pub(crate) name: String,
    pub(crate) name_span: Range<usize>,
    pub(crate) indices: Vec<Syntax>,
    pub(crate) arguments: Option<Vec<Syntax>>,
}

/// How the two sides of a constraint relate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `<=`
    AtMost,
    /// `>=`
    AtLeast,
    /// `==`
    Equal,
}

impl Syntax {
    /// The plain names in it, less those that a `sum` binds.
    pub fn free_names(&self) -> Vec<&str> {
        match &self.form {
            Form::Number(_) | Form::Date(_) => Vec::new(),
            Form::Prefix(_, operand) => operand.free_names(),
            Form::Chain(first, rest) => std::iter::once(&**first)
                .chain(rest.iter().map(|(_, operand)| operand))
                .flat_map(Self::free_names)
                .collect(),
            Form::Name(reference) => match reference.arguments.as_deref() {
                None if reference.indices.is_empty() => vec![&reference.name],
                Some([index, term]) if reference.name == "sum" => {
                    let bound = index.free_names();
                    term.free_names()
                        .into_iter()
                        .filter(|name| !bound.contains(name))
                        .collect()
                }
                arguments => reference
                    .indices
                    .iter()
                    .chain(arguments.unwrap_or_default())
                    .flat_map(Self::free_names)
                    .collect(),
            },
        }
    }

    /// The comparisons of a constraint: one for `a <= b`, two for `a <= b <= c`.
    pub fn relations(&self) -> Result<Vec<(&Self, Relation, &Self)>, SyntaxError> {
        let fault = || {
            SyntaxError::new(
                self.span.clone(),
                "a constraint compares two sides with `<=`, `>=` or `==`",
            )
        };
        let Form::Chain(first, rest) = &self.form else {
            return Err(fault());
        };
        let mut left = &**first;
        let mut relations = Vec::new();
        for (sign, right) in rest {
            let relation = match *sign {
                "<=" => Relation::AtMost,
                ">=" => Relation::AtLeast,
                "==" => Relation::Equal,
                _ => return Err(fault()),
            };
            relations.push((std::mem::replace(&mut left, right), relation, right));
        }
        Ok(relations)
    }
}

/// Whether an expression could refer to something called `text`.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// Parses an expression.
pub fn parse(text: &str) -> Result<Syntax, SyntaxError> {
    let mut parser = Parser {
        text,
        tokens: tokens(text)?,
        next: 0,
        depth: 0,
    };
    let syntax = parser.expression(0)?;
    match parser.peek() {
        Token::End => Ok(syntax),
        Token::Sign(sign @ (")" | "]")) => Err(SyntaxError::new(
            parser.span(),
            format!("this `{sign}` closes nothing"),
        )),
        _ => Err(parser.expected("an operator such as `*`")),
    }
}

pub(crate) const COMPARISON: u8 = 2;
const POWER: u8 = 5;

pub(crate) fn precedence(sign: &str) -> Option<u8> {
    match sign {
        "||" => Some(0),
        "&&" => Some(1),
        "<" | "<=" | ">" | ">=" | "==" | "!=" => Some(COMPARISON),
        "+" | "-" => Some(3),
        "*" | "/" => Some(4),
        "^" => Some(POWER),
        _ => None,
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    fn finish(&self, start: usize, form: Form) -> Syntax {
        Syntax {
            form,
            span: start..self.tokens[self.next - 1].1.end,
        }
    }

    fn accept(&mut self, sign: &'static str) -> bool {
        let found = self.peek() == Token::Sign(sign);
        self.next += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> SyntaxError {
        let found = match self.peek() {
            Token::End => "the expression ends".to_owned(),
            _ => format!("found `{}`", &self.text[self.span()]),
        };
        SyntaxError::new(self.span(), format!("expected {what}, but {found}"))
    }

    fn operator(&self) -> Option<(&'static str, u8)> {
        let Token::Sign(sign) = self.peek() else {
            return None;
        };
        Some((sign, precedence(sign)?))
    }

    /// An expression whose operators all bind at least as tightly as `lowest`.
    fn expression(&mut self, lowest: u8) -> Result<Syntax, SyntaxError> {
        let start = self.span().start;
        let mut left = self.operand()?;
        while let Some((_, level)) = self.operator().filter(|(_, level)| *level >= lowest) {
            let mut rest = Vec::new();
            while let Some((sign, _)) = self.operator().filter(|(_, next)| *next == level) {
                self.next += 1;
                rest.push((
                    sign,
                    if level == POWER {
                        self.nested(POWER)
                    } else {
                        self.expression(level + 1)
                    }?,
                ));
            }
            left = self.finish(start, Form::Chain(Box::new(left), rest));
        }
        Ok(left)
    }

    fn nested(&mut self, lowest: u8) -> Result<Syntax, SyntaxError> {
        if self.depth == MAX_DEPTH {
            let message = format!(
                "the expression nests more than {MAX_DEPTH} deep; name its parts under `define`"
            );
            return Err(SyntaxError::new(self.span(), message));
        }
        self.depth += 1;
        let syntax = self.expression(lowest);
        self.depth -= 1;
        syntax
    }

    fn operand(&mut self) -> Result<Syntax, SyntaxError> {
        let (token, span) = self.tokens[self.next].clone();
        if !matches!(
            token,
            Token::Number(_) | Token::Date(_) | Token::Name(_) | Token::Sign("-" | "+" | "!" | "(")
        ) {
            return Err(self.expected("a number, a name or `(`"));
        }
        self.next += 1;
        let form = match token {
            Token::Number(value) => Form::Number(value),
            Token::Date(date) => Form::Date(date.into()),
            Token::Name(name) => self.reference(name, span.clone())?,
            Token::Sign(sign) if sign != "(" => Form::Prefix(sign, Box::new(self.nested(POWER)?)),
            _ => {
                let inner = self.nested(0)?;
                if !self.accept(")") {
                    return Err(self.expected("an operator or `)`"));
                }
                inner.form
            }
        };
        Ok(self.finish(span.start, form))
    }

    fn reference(&mut self, name: &str, name_span: Range<usize>) -> Result<Form, SyntaxError> {
        let indices = self.list("[", "]")?.unwrap_or_default();
        let arguments = self.list("(", ")")?;
        Ok(Form::Name(Box::new(Reference {
            name: name.to_owned(),
            name_span,
            indices,
            arguments,
        })))
    }

    fn list(
        &mut self,
        open: &'static str,
        close: &'static str,
    ) -> Result<Option<Vec<Syntax>>, SyntaxError> {
        if !self.accept(open) {
            return Ok(None);
        }
        let mut items = vec![self.nested(0)?];
        while self.accept(",") {
            items.push(self.nested(0)?);
        }
        if self.accept(close) {
            Ok(Some(items))
        } else {
            Err(self.expected(&format!("`,` or `{close}`")))
        }
    }
}

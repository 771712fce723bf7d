//! A syntax tree into graph nodes, with names resolved by the caller's scope.

use std::ops::RangeInclusive;

use crate::parser::{COMPARISON, Form, Reference, precedence};
use crate::{Binary, Graph, Id, Syntax, SyntaxError, Unary};

/// What names mean. A scope's name always wins over a built-in one.
pub trait Scope {
    /// The graph to build in.
    fn graph(&mut self) -> &mut Graph;

    /// The value of `name[indices]`, or `None` if the scope has no such name.
    fn value(&mut self, name: &str, indices: &[i64]) -> Result<Option<Id>, String>;

    /// The value of `name[indices](time)`, or `None` if the name cannot be read at a time.
    fn value_at(&mut self, _name: &str, _indices: &[i64], _time: Id) -> Result<Option<Id>, String> {
        Ok(None)
    }

    /// The time that a date stands for.
    fn date(&mut self, text: &str) -> Result<f64, String> {
        Err(format!(
            "`{text}` is no number, and there are no dates here"
        ))
    }

    /// The values that `sum(index, ...)` runs over.
    fn range(&mut self, index: &str) -> Result<RangeInclusive<i64>, String> {
        Err(format!("`{index}` is not an index"))
    }
}

/// `S[3]` or `K[1,2]`: the name of one member of a family.
pub fn indexed_name(name: &str, indices: &[i64]) -> String {
    if indices.is_empty() {
        return name.to_owned();
    }
    let indices: Vec<String> = indices.iter().map(i64::to_string).collect();
    format!("{name}[{}]", indices.join(","))
}

/// The names that mean something in every scope.
pub fn builtin_names() -> impl Iterator<Item = &'static str> {
    Unary::ALL
        .iter()
        .map(|op| op.name())
        .chain(["if", "min", "max", "pow", "atan2", "sum", "pi"])
}

/// Builds the node for an expression, with the given values for its free indices.
pub fn lower(
    syntax: &Syntax,
    bound: &[(String, i64)],
    scope: &mut dyn Scope,
) -> Result<Id, SyntaxError> {
    Lowering {
        scope,
        bound: bound.to_vec(),
    }
    .lower(syntax)
}

struct Lowering<'a> {
    scope: &'a mut dyn Scope,
    bound: Vec<(String, i64)>,
}

impl Lowering<'_> {
    fn lower(&mut self, syntax: &Syntax) -> Result<Id, SyntaxError> {
        match &syntax.form {
            Form::Number(value) => Ok(self.scope.graph().constant(*value)),
            Form::Date(text) => match self.scope.date(text) {
                Ok(time) => Ok(self.scope.graph().constant(time)),
                Err(message) => Err(SyntaxError::new(syntax.span.clone(), message)),
            },
            Form::Name(reference) => self.reference(reference, syntax),
            Form::Chain(first, rest) => self.chain(first, rest),
            Form::Prefix(sign, operand) => {
                let operand = self.lower(operand)?;
                Ok(match *sign {
                    "-" => self.scope.graph().unary(Unary::Neg, operand),
                    "!" => self.scope.graph().unary(Unary::Not, operand),
                    _ => operand,
                })
            }
        }
    }

    fn chain(&mut self, first: &Syntax, rest: &[(&str, Syntax)]) -> Result<Id, SyntaxError> {
        let mut total = self.lower(first)?;
        let mut previous = None;
        for (sign, operand) in rest {
            let right = self.lower(operand)?;
            let graph = self.scope.graph();
            total = match previous.replace(right) {
                // `0 < t < 5` means what it does on paper.
                Some(left) if precedence(sign) == Some(COMPARISON) => {
                    let next = infix(graph, sign, left, right);
                    graph.binary(Binary::And, total, next)
                }
                _ => infix(graph, sign, total, right),
            };
        }
        Ok(total)
    }

    fn reference(&mut self, reference: &Reference, whole: &Syntax) -> Result<Id, SyntaxError> {
        let Reference {
            name,
            indices,
            arguments,
            ..
        } = reference;
        let located = |message| SyntaxError::new(whole.span.clone(), message);
        let indices = indices
            .iter()
            .map(|index| self.index(index))
            .collect::<Result<Vec<_>, _>>()?;
        let found = match arguments.as_deref() {
            None => self.plain(name, &indices).map_err(located)?,
            Some([index, term]) if name == "sum" => Some(self.sum(index, term)?),
            Some(arguments) => {
                let arguments = arguments
                    .iter()
                    .map(|argument| self.lower(argument))
                    .collect::<Result<Vec<_>, _>>()?;
                self.call(name, &indices, &arguments).map_err(located)?
            }
        };
        found.ok_or_else(|| unknown(reference, &indices))
    }

    fn plain(&mut self, name: &str, indices: &[i64]) -> Result<Option<Id>, String> {
        if let Some(&(_, value)) = self
            .bound
            .iter()
            .rev()
            .find(|(index, _)| index == name && indices.is_empty())
        {
            return Ok(Some(self.scope.graph().constant(value as f64)));
        }
        let found = self.scope.value(name, indices)?;
        Ok(found.or_else(|| {
            (name == "pi" && indices.is_empty())
                .then(|| self.scope.graph().constant(std::f64::consts::PI))
        }))
    }

    fn call(
        &mut self,
        name: &str,
        indices: &[i64],
        arguments: &[Id],
    ) -> Result<Option<Id>, String> {
        if let [time] = arguments
            && let Some(value) = self.scope.value_at(name, indices, *time)?
        {
            return Ok(Some(value));
        }
        if indices.is_empty() && builtin_names().any(|builtin| builtin == name) {
            return builtin(self.scope.graph(), name, arguments).map(Some);
        }
        match self.scope.value(name, indices)? {
            Some(_) => Err(format!(
                "`{name}` is not a function; to multiply, write `{name} * (...)`"
            )),
            None => Ok(None),
        }
    }

    fn index(&mut self, syntax: &Syntax) -> Result<i64, SyntaxError> {
        let id = self.lower(syntax)?;
        let whole = self
            .scope
            .graph()
            .as_constant(id)
            .filter(|value| value.fract() == 0.0);
        whole
            .map(|value| value as i64)
            .ok_or_else(|| SyntaxError::new(syntax.span.clone(), "an index must be a whole number"))
    }

    fn sum(&mut self, index: &Syntax, term: &Syntax) -> Result<Id, SyntaxError> {
        let located = |message| SyntaxError::new(index.span.clone(), message);
        let Form::Name(reference) = &index.form else {
            return Err(located("a sum is written `sum(index, term)`".to_owned()));
        };
        let mut total = self.scope.graph().constant(0.0);
        for value in self.scope.range(&reference.name).map_err(located)? {
            self.bound.push((reference.name.clone(), value));
            let term = self.lower(term)?;
            self.bound.pop();
            total = self.scope.graph().binary(Binary::Add, total, term);
        }
        Ok(total)
    }
}

fn unknown(reference: &Reference, indices: &[i64]) -> SyntaxError {
    let name = indexed_name(&reference.name, indices);
    let kind = if reference.arguments.is_some() {
        "function"
    } else {
        "name"
    };
    SyntaxError {
        span: reference.name_span.clone(),
        message: format!("unknown {kind} `{name}`"),
        unknown: Some(name),
    }
}

fn infix(graph: &mut Graph, sign: &str, a: Id, b: Id) -> Id {
    let (op, a, b) = match sign {
        "+" => (Binary::Add, a, b),
        "-" => (Binary::Sub, a, b),
        "*" => (Binary::Mul, a, b),
        "/" => (Binary::Div, a, b),
        "^" => (Binary::Pow, a, b),
        "<" => (Binary::Less, a, b),
        ">" => (Binary::Less, b, a),
        "<=" => (Binary::LessOrEqual, a, b),
        ">=" => (Binary::LessOrEqual, b, a),
        "&&" => (Binary::And, a, b),
        "||" => (Binary::Or, a, b),
        _ => (Binary::Equal, a, b),
    };
    let value = graph.binary(op, a, b);
    if sign == "!=" {
        graph.unary(Unary::Not, value)
    } else {
        value
    }
}

fn builtin(graph: &mut Graph, name: &str, arguments: &[Id]) -> Result<Id, String> {
    let unary = Unary::ALL.iter().find(|op| op.name() == name);
    match (name, arguments) {
        (_, &[a]) if let Some(&op) = unary => Ok(graph.unary(op, a)),
        ("if", &[condition, yes, no]) => Ok(graph.select(condition, yes, no)),
        ("pow", &[a, b]) => Ok(graph.binary(Binary::Pow, a, b)),
        ("atan2", &[a, b]) => Ok(graph.binary(Binary::Atan2, a, b)),
        ("min" | "max", &[first, ref rest @ ..]) if !rest.is_empty() => {
            let op = if name == "min" {
                Binary::Min
            } else {
                Binary::Max
            };
            Ok(rest
                .iter()
                .fold(first, |so_far, &next| graph.binary(op, so_far, next)))
        }
        ("if", _) => Err("`if` is written `if(condition, a, b)`".to_owned()),
        ("sum", _) => Err("a sum is written `sum(index, term)`".to_owned()),
        ("pi", _) => Err("`pi` is not a function; to multiply, write `pi * (...)`".to_owned()),
        _ => Err(format!(
            "`{name}` takes {}",
            if unary.is_some() {
                "one argument"
            } else {
                "two arguments"
            }
        )),
    }
}

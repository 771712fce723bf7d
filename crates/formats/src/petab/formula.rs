//! PEtab's formulas. They differ from a model file's in their functions, and in that `&&` and `||`
//! bind alike.

use knotwork_graph::MAX_DEPTH;
use knotwork_model::InputError;

use crate::place::{Place, Result};
use crate::sbml::{Formula, Math};

/// The signs that join operands, from those that bind least, each with its name in MathML.
const LEVELS: [&[(&str, &str)]; 4] = [
    &[("&&", "and"), ("||", "or")],
    &[
        ("<=", "leq"),
        (">=", "geq"),
        ("==", "eq"),
        ("!=", "neq"),
        ("<", "lt"),
        (">", "gt"),
    ],
    &[("+", "plus"), ("-", "minus")],
    &[("*", "times"), ("/", "divide")],
];

/// `name` gives what each name stands for.
pub(super) fn parse(text: &str, place: Place, name: &dyn Fn(&str) -> Math) -> Result<Formula> {
    let mut parser = Parser {
        rest: text.trim(),
        depth: 0,
        name,
    };
    let math = parser.chain(0).and_then(|math| match parser.rest {
        "" => Ok(math),
        _ => Err(parser.expected("an operator")),
    });
    Ok(Formula {
        math: math.map_err(|error| place.blame(error))?,
        place,
    })
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
    name: &'a dyn Fn(&str) -> Math,
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    fn accept(&mut self, sign: &str) -> bool {
        let found = self.rest.starts_with(sign);
        if found {
            self.take(sign.len());
        }
        found
    }

    fn expected(&self, what: &str) -> InputError {
        InputError::new(match &self.rest[..self.rest.floor_char_boundary(20)] {
            "" => format!("expected {what}, but the formula ends"),
            rest => format!("expected {what} before `{rest}`"),
        })
    }

    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH / 2 {
            return Err(InputError::new(format!(
                "the formula nests deeper than the limit of {}",
                MAX_DEPTH / 2
            )));
        }
        Ok(())
    }

    /// Operands of one level, from the left. A long sum or product stays flat.
    fn chain(&mut self, level: usize) -> Result<Math> {
        let Some(signs) = LEVELS.get(level) else {
            return self.signed();
        };
        let depth = self.depth;
        let mut left = self.chain(level + 1)?;
        while let Some(&(_, operator)) = signs.iter().find(|(sign, _)| self.accept(sign)) {
            let mut right = self.chain(level + 1)?;
            let is_sum = matches!(&left, Math::Apply(own, _) if own == "plus");
            let operator = if operator == "minus" && is_sum {
                right = Math::apply("minus", [right]);
                "plus"
            } else {
                operator
            };
            match &mut left {
                Math::Apply(own, terms)
                    if own == operator && matches!(operator, "plus" | "times") =>
                {
                    terms.push(right)
                }
                _ => {
                    self.descend()?;
                    left = Math::apply(operator, [left, right]);
                }
            }
        }
        self.depth = depth;
        Ok(left)
    }

    fn signed(&mut self) -> Result<Math> {
        self.descend()?;
        let math = if self.accept("-") {
            match self.signed()? {
                Math::Number(value) => Math::Number(-value),
                operand => Math::apply("minus", [operand]),
            }
        } else if self.accept("!") {
            Math::apply("not", [self.signed()?])
        } else if self.accept("+") {
            self.signed()?
        } else {
            let base = self.operand()?;
            if self.accept("^") || self.accept("**") {
                Math::apply("power", [base, self.signed()?])
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(math)
    }

    fn operand(&mut self) -> Result<Math> {
        if self.accept("(") {
            let inner = self.chain(0)?;
            return if self.accept(")") {
                Ok(inner)
            } else {
                Err(self.expected("`)`"))
            };
        }
        if self
            .rest
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            return self.number();
        }
        let length = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_');
        let word = self.take(length.unwrap_or(self.rest.len()));
        Ok(match word {
            "" => return Err(self.expected("a number, a name or `(`")),
            _ if self.accept("(") => function(word, self.arguments()?),
            "true" => Math::Number(1.0),
            "false" => Math::Number(0.0),
            "inf" => Math::Number(f64::INFINITY),
            _ => (self.name)(word),
        })
    }

    fn number(&mut self) -> Result<Math> {
        let mut last = ' ';
        let ends = |c: char| {
            let is_exponent = matches!(std::mem::replace(&mut last, c), 'e' | 'E');
            !(c.is_ascii_alphanumeric() || c == '.' || (is_exponent && matches!(c, '+' | '-')))
        };
        let text = self.take(self.rest.find(ends).unwrap_or(self.rest.len()));
        let value = text
            .parse()
            .map_err(|_| InputError::new(format!("`{text}` is not a number")))?;
        Ok(Math::Number(value))
    }

    fn arguments(&mut self) -> Result<Vec<Math>> {
        let mut arguments = vec![self.chain(0)?];
        while self.accept(",") {
            arguments.push(self.chain(0)?);
        }
        if self.accept(")") {
            Ok(arguments)
        } else {
            Err(self.expected("`,` or `)`"))
        }
    }
}

fn function(name: &str, mut arguments: Vec<Math>) -> Math {
    let (operator, first) = match (name, arguments.len()) {
        ("log", 1) => ("ln", None),
        ("log", _) => {
            arguments.reverse();
            ("log", None)
        }
        ("log10", _) => ("log", Some(10.0)),
        ("log2", _) => ("log", Some(2.0)),
        ("sqrt", _) => ("root", Some(2.0)),
        ("pow", _) => ("power", None),
        _ => (name, None),
    };
    let all: Vec<Math> = first
        .map(Math::Number)
        .into_iter()
        .chain(arguments)
        .collect();
    Math::apply(operator, all)
}

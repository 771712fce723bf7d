//! From the text of an expression to its graph, or to an error that points into that text.

use std::rc::Rc;

use knotwork_graph::{Id, Syntax, SyntaxError, builtin_names, lower, parse};

use super::Names;
use crate::dates::{bare_date_in, is_spelled_as_date};
use crate::declaration::{Amount, Text};
use crate::error::Result;
use crate::{InputError, suggest};

impl<'a> Names<'a> {
    pub(in crate::validate) fn syntax(&mut self, text: &'a Text) -> Result<Rc<Syntax>> {
        if let Some(syntax) = self.parsed.get(&**text) {
            return Ok(Rc::clone(syntax));
        }
        let syntax = Rc::new(parse(text).map_err(|error| self.explain(text, error))?);
        if let Some(date) = self.dating.calendar.and_then(|_| bare_date_in(text)) {
            self.warnings.push(format!(
                "`{date}` is read as arithmetic; write `'{date}'` for a date, or else put spaces \
                 between its numbers"
            ));
        }
        self.parsed.insert(text, Rc::clone(&syntax));
        Ok(syntax)
    }

    /// Builds an expression.
    pub(in crate::validate) fn formula(
        &mut self,
        text: &'a Text,
        bound: &[(String, i64)],
    ) -> Result<Id> {
        if self.dating.calendar.is_some() && is_spelled_as_date(text) {
            let time = self.time_of_date(text)?;
            return Ok(self.equations.graph.constant(time));
        }
        let syntax = self.syntax(text)?;
        self.lower(text, &syntax, bound)
    }

    /// Builds an expression that no scenario changes, since it holds before the data.
    pub(in crate::validate) fn past_formula(
        &mut self,
        text: &'a Text,
        bound: &[(String, i64)],
    ) -> Result<Id> {
        self.is_in_past = true;
        let root = self.formula(text, bound);
        self.is_in_past = false;
        Ok(self.before_change(root?))
    }

    /// The value of an expression of constants.
    pub(in crate::validate) fn evaluate(
        &mut self,
        text: &'a Text,
        bound: &[(String, i64)],
    ) -> Result<f64> {
        let root = self.past_formula(text, bound)?;
        self.equations.graph.as_constant(root).ok_or_else(|| {
            let error = InputError::new("this must be a number that is known before the fit")
                .help("it may hold constants and arrays, but no parameter, state, input or `t`");
            text.blame(self.source, error)
        })
    }

    pub(in crate::validate) fn number(
        &mut self,
        amount: &'a Amount,
        bound: &[(String, i64)],
    ) -> Result<f64> {
        match amount {
            Amount::Number(value) => Ok(*value),
            Amount::Formula(text) => self.evaluate(text, bound),
        }
    }

    pub(in crate::validate) fn optional_number(
        &mut self,
        amount: Option<&'a Amount>,
        bound: &[(String, i64)],
    ) -> Result<Option<f64>> {
        amount.map(|amount| self.number(amount, bound)).transpose()
    }

    pub(in crate::validate) fn lower(
        &mut self,
        text: &Text,
        syntax: &Syntax,
        bound: &[(String, i64)],
    ) -> Result<Id> {
        let id = lower(syntax, bound, self).map_err(|error| self.explain(text, error))?;
        if self
            .equations
            .graph
            .as_constant(id)
            .is_some_and(|value| !value.is_finite() && !self.has_infinity)
        {
            return Err(text.blame(
                self.source,
                InputError::new("this expression is not a finite number").help(
                    "look for a division by zero, or a root or logarithm of a negative number",
                ),
            ));
        }
        Ok(id)
    }

    pub(in crate::validate) fn explain(&self, text: &Text, error: SyntaxError) -> InputError {
        let help = error.unknown.as_deref().map_or(String::new(), |name| {
            let declared: Vec<&str> = self.meanings.keys().map(String::as_str).collect();
            let builtin: Vec<&str> = builtin_names().collect();
            match crate::error::nearest(name, &[&declared[..], &builtin].concat()) {
                _ if name == "ln" => "did you mean `log`?".to_owned(),
                _ if name.starts_with("days_in_") && self.dating.calendar.is_none() => {
                    "months and quarters are known only where the times are dates".to_owned()
                }
                Some(nearest) => format!("did you mean `{nearest}`?"),
                None => format!("declare it, or correct it; {}", suggest(name, declared)),
            }
        });
        text.blame_part(
            self.source,
            InputError::new(error.message).help(help),
            error.span,
        )
    }
}

//! What a model or a program was understood to say.

use knotwork_infer::results::Numbers;
use knotwork_report::Block;
use serde_json::Value;

use crate::error::{Error, input};
use crate::report::Style;

/// What a model or a program was understood to say, without solving it.
#[derive(Clone, Debug)]
pub struct Outline {
    title: String,
    unknowns: usize,
    starts: Numbers,
    blocks: Vec<Block>,
    json: Value,
}

impl Outline {
    pub(crate) fn of_model(model: &knotwork_model::Model) -> Result<Self, Error> {
        let outline = knotwork_infer::outline(model).map_err(input)?;
        let (blocks, json) = knotwork_report::describe_model(model, &outline);
        Ok(Self {
            title: model.title.clone(),
            unknowns: outline.unknowns,
            starts: outline.starts,
            blocks,
            json,
        })
    }

    pub(crate) fn of_program(program: &knotwork_model::Program) -> Self {
        let (blocks, json) = knotwork_report::describe_program(program);
        let mut starts = Numbers::new();
        for variable in &program.variables {
            if let Some(start) = variable.start {
                starts.insert(variable.name.clone(), start);
            }
        }
        Self {
            title: program.title.clone(),
            unknowns: program.variables.len(),
            starts,
            blocks,
            json,
        }
    }

    /// The number of unknowns; for a model, before any mesh is refined.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// The first guess at a model's parameter or state, or the start that a program gives a
    /// variable.
    pub fn start(&self, name: &str) -> Option<f64> {
        self.starts.get(name).copied()
    }

    /// What `knotwork check` prints.
    pub fn summary(&self, style: Style) -> String {
        knotwork_report::render_text(&self.title, &self.blocks, style == Style::Colour)
    }

    /// The same as JSON.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", self.json)
    }
}

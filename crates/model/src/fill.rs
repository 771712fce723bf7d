//! A model's templates, filled in with a result.

use knotwork_graph::print::number;
use rustc_hash::FxHashMap;

use crate::{Blank, Model, Template};

impl Model {
    /// The name and the text of each template whose blanks can all be filled.
    ///
    /// `means` are those of the fitted cells, for each column and within that each experiment.
    pub fn fill_templates(&self, parameters: &[f64], means: &[Vec<f64>]) -> Vec<(String, String)> {
        let labels = self.experiments.iter().map(|own| own.label.as_deref());
        let experiments: FxHashMap<Option<&str>, usize> = labels.zip(0..).collect();
        let value = |blank: &Blank| match blank {
            Blank::Parameter(name) => {
                Some(parameters[self.parameters.iter().position(|own| own.name == *name)?])
            }
            Blank::Cell {
                column,
                experiment,
                time,
            } => {
                let experiment = *experiments.get(&experiment.as_deref())?;
                let times = self.experiments[experiment]
                    .series
                    .get(*column)?
                    .fitted_times();
                let row = times.partition_point(|own| own < time);
                let means = &means[column * self.experiments.len() + experiment];
                (times.get(row) == Some(time)).then(|| means[row])
            }
        };
        let fill = |template: &Template| {
            let mut text = String::new();
            for (before, blank) in &template.parts {
                text.extend([before.as_str(), &number(value(blank)?)]);
            }
            Some((template.file.clone(), text + &template.end))
        };
        self.templates.iter().filter_map(fill).collect()
    }
}

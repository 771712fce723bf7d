//! Files of a model's own format, with blanks for a result to fill in.

/// The text of a file, cut at its blanks.
#[derive(Debug)]
pub struct Template {
    /// Its path in a result's folder.
    pub file: String,
    /// Each blank, after the text that comes before it.
    pub parts: Vec<(String, Blank)>,
    /// The text after the last.
    pub end: String,
}

/// A number that a result knows.
#[derive(Clone, Debug)]
pub enum Blank {
    /// The value of the parameter of this name.
    Parameter(String),
    /// The model's value for a fitted cell.
    Cell {
        /// The place of its column among those that are observed.
        column: usize,
        /// The label of its experiment, if there are several.
        experiment: Option<String>,
        /// Its time.
        time: f64,
    },
}

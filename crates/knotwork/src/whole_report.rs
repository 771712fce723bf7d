//! A report through serde, with the parts that `result.json` leaves out.

use std::borrow::Cow;

use knotwork_infer::Finding;
use knotwork_infer::results::Curves;
use knotwork_report::File;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::report::Report;

#[derive(Serialize, Deserialize)]
struct Whole<'a> {
    finding: Cow<'a, Finding>,
    curves: Option<Cow<'a, Curves>>,
    /// An evaluation's tables in its model's own format.
    tables: Cow<'a, [(String, String)]>,
    /// The name and the text of a simulation's table.
    table: Option<(Cow<'a, str>, Cow<'a, str>)>,
    /// Where each input was read from.
    paths: Vec<Cow<'a, str>>,
}

/// All of a report, its curves too, to pass to another process of the same release. The format
/// must be able to hold NaN. To keep a result for later releases, use [`Report::write`].
impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let curves = self.analysis().and_then(|found| found.curves.as_ref());
        let tables = self.evaluation().map_or(&[][..], |found| &found.tables);
        let table = self.table.as_ref();
        let inputs = self.heading().inputs.iter();
        let whole = Whole {
            finding: Cow::Borrowed(&self.finding),
            curves: curves.map(Cow::Borrowed),
            tables: tables.into(),
            table: table.map(|file| ((&file.name).into(), String::from_utf8_lossy(&file.bytes))),
            paths: inputs.map(|input| input.path.to_string_lossy()).collect(),
        };
        whole.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Report {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let whole = Whole::deserialize(deserializer)?;
        let mut finding = whole.finding.into_owned();
        match &mut finding {
            Finding::Analysis(found) => found.curves = whole.curves.map(Cow::into_owned),
            Finding::Evaluation(found) => found.tables = whole.tables.into_owned(),
            _ => {}
        }
        for (input, path) in finding.heading_mut().inputs.iter_mut().zip(whole.paths) {
            input.path = path.into_owned().into();
        }
        let table = whole.table;
        let table = table.map(|(name, text)| File::new(name, text.into_owned()));
        Ok(Self::new(finding, table))
    }
}

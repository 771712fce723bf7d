//! The files that a problem's YAML file names.

use std::path::Path;
use std::rc::Rc;

use knotwork_model::{Fingerprint, InputError, Source, limits};

use super::tsv::Tsv;
use super::yaml::{self, Node};
use crate::place::Result;
use crate::text::decode;

/// Gives the bytes of the file at a path, which may have no more than so many.
pub type Opener<'a> = &'a dyn Fn(&Path, u64) -> Result<Vec<u8>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Version {
    One,
    Two,
}

pub(super) struct Files {
    pub(super) version: Version,
    pub(super) model: Rc<Source>,
    pub(super) parameters: Vec<Tsv>,
    pub(super) observables: Vec<Tsv>,
    pub(super) measurements: Vec<Tsv>,
    pub(super) conditions: Vec<Tsv>,
    pub(super) experiments: Vec<Tsv>,
    pub(super) mappings: Vec<Tsv>,
    pub(super) fingerprints: Vec<Fingerprint>,
}

struct Reader<'a> {
    folder: &'a Path,
    open: Opener<'a>,
    fingerprints: Vec<Fingerprint>,
}

impl Files {
    pub(super) fn read(source: &Rc<Source>, open: Opener<'_>) -> Result<Self> {
        let root = yaml::parse(source)?;
        let version = version(root.required("format_version")?)?;
        check_extensions(&root)?;
        let (problem, parameters, conditions): (_, _, &[&str]) = match version {
            Version::One => (
                only(root.required("problems")?, "problem")?,
                "parameter_file",
                &["conditionId"],
            ),
            Version::Two => (
                &root,
                "parameter_files",
                &["conditionId", "targetId", "targetValue"],
            ),
        };
        let folder = source.path().parent().unwrap_or(Path::new(""));
        let mut reader = Reader {
            folder,
            open,
            fingerprints: Vec::new(),
        };
        let mut tables = |node: Option<&Node>, needed: &[&str]| {
            let names = node.map_or(&[][..], Node::items).iter();
            names
                .map(|name| Tsv::parse(reader.source(name, limits::DATA_FILE_BYTES)?, needed))
                .collect::<Result<Vec<_>>>()
        };
        let observed = ["observableId", "observableFormula", "noiseFormula"];
        Ok(Self {
            version,
            parameters: tables(
                Some(root.required(parameters)?),
                &["parameterId", "estimate"],
            )?,
            observables: tables(Some(problem.required("observable_files")?), &observed)?,
            measurements: tables(
                Some(problem.required("measurement_files")?),
                &["observableId", "time", "measurement"],
            )?,
            conditions: tables(problem.get("condition_files")?, conditions)?,
            experiments: tables(
                problem.get("experiment_files")?,
                &["experimentId", "time", "conditionId"],
            )?,
            mappings: tables(
                problem.get("mapping_files")?,
                &["petabEntityId", "modelEntityId"],
            )?,
            model: reader.source(model_name(problem, version)?, limits::MODEL_FILE_BYTES)?,
            fingerprints: reader.fingerprints,
        })
    }
}

impl Reader<'_> {
    fn source(&mut self, name: &Node, limit: u64) -> Result<Rc<Source>> {
        let path = self.folder.join(name.text()?.replace('\\', "/"));
        if self.fingerprints.iter().any(|own| own.path == path) {
            return Err(name.place.error("this file is named twice"));
        }
        let help = "name a file on this machine, relative to the YAML file";
        let bytes =
            (self.open)(&path, limit).map_err(|error| name.place.blame(error.help(help)))?;
        let source = decode(&path, &bytes, None).source;
        self.fingerprints.push(source.fingerprint().clone());
        Ok(Rc::new(source))
    }
}

fn version(node: &Node) -> Result<Version> {
    let text = node.text()?;
    match text.split('.').next() {
        Some("1") => Ok(Version::One),
        Some("2") => Ok(Version::Two),
        _ => Err(node.place.error(format!(
            "PEtab version {text} is not supported; 1 and 2 are"
        ))),
    }
}

fn check_extensions(root: &Node) -> Result<()> {
    let listed = root.get("extensions")?.map_or(&[][..], Node::items);
    for extensions in listed {
        for [name, settings] in extensions.entries()? {
            let required = settings.get("required").ok().flatten();
            if !required.is_some_and(|own| matches!(own.text(), Ok("false" | "False"))) {
                return Err(name
                    .place
                    .error(format!("the extension `{}` is not supported", name.text()?)));
            }
        }
    }
    Ok(())
}

fn several(node: &Node, what: &str) -> InputError {
    node.place
        .error(format!("there must be one {what}; more are not supported"))
}

fn only<'a>(node: &'a Node, what: &str) -> Result<&'a Node> {
    match node.items() {
        [item] => Ok(item),
        _ => Err(several(node, what)),
    }
}

fn model_name(problem: &Node, version: Version) -> Result<&Node> {
    if version == Version::One {
        return only(problem.required("sbml_files")?, "model");
    }
    let models = problem.required("model_files")?;
    let [[_, model]] = models.entries()? else {
        return Err(several(models, "model"));
    };
    let language = model.required("language")?;
    match language.text()? {
        "sbml" => model.required("location"),
        other => Err(language.place.error(format!(
            "the language `{other}` is not supported; `sbml` is"
        ))),
    }
}

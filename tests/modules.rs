//! No module imports itself by way of others.
//!
//! An import counts against the module that defines the name, so a parent that only re-exports its
//! children is in no cycle. The same rule then holds between the folders that share a parent.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The names on the way from a crate's root to a module or an item.
type Route = Vec<String>;
type Graph = BTreeMap<Route, BTreeSet<Route>>;

/// The paths that each module of a crate mentions, from the crate's root.
#[derive(Default)]
struct Crate {
    imports: BTreeMap<Route, Vec<Route>>,
    exports: BTreeMap<Route, Vec<Route>>,
}

impl Crate {
    fn read(&mut self, folder: &Path, parent: &[String]) {
        for entry in std::fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            let mut module = parent.to_vec();
            if !["lib", "main", "mod"].contains(&name) {
                module.push(name.to_owned());
            }
            if path.is_dir() {
                self.read(&path, &module);
            } else if path.extension().is_some_and(|ending| ending == "rs") && name != "tests" {
                self.add(&module, &std::fs::read_to_string(&path).unwrap());
            }
        }
    }

    /// Comments and unit tests are left out.
    fn add(&mut self, module: &[String], text: &str) {
        let code = text.split("\nmod tests {").next().unwrap().lines();
        let code: Vec<&str> = code.map(|line| line.split("//").next().unwrap()).collect();
        let code = code.join("\n");
        let imports = self.imports.entry(module.to_vec()).or_default();
        let exports = self.exports.entry(module.to_vec()).or_default();
        for statement in code.split(';') {
            let is_export = statement.contains("pub use ") || statement.contains(") use ");
            let routes = paths(statement).into_iter();
            let list = if is_export {
                &mut *exports
            } else {
                &mut *imports
            };
            list.extend(routes.map(|route| absolute(module, route)));
        }
    }

    /// The module that defines what a path names, unless the path leaves the crate.
    fn owner(&self, route: &[String]) -> Option<Route> {
        // The last name is an item's where it can be: a function may share it with a module.
        let depth = (0..route.len()).rfind(|&depth| self.imports.contains_key(&route[..depth]))?;
        let (module, rest) = route.split_at(depth);
        let mut exports = self.exports[module].iter();
        match exports.find(|export| export.last() == rest.first() && *export != route) {
            Some(export) => self.owner(&[export, &rest[1..]].concat()),
            None if self.imports.contains_key(route) => Some(route.to_vec()),
            // What is left of a path into another crate, or of a variant's, has its own module
            // before it.
            None if rest.len() > 1 && rest[0].starts_with(char::is_lowercase) => None,
            None => Some(module.to_vec()),
        }
    }

    /// Each import is an edge between the two modules or folders at which the routes part.
    fn graph(&self) -> Graph {
        let mut graph = Graph::new();
        for (module, imports) in &self.imports {
            for owner in imports.iter().filter_map(|route| self.owner(route)) {
                let shared = module
                    .iter()
                    .zip(&owner)
                    .take_while(|(a, b)| a == b)
                    .count();
                let part = |route: &Route| route[..route.len().min(shared + 1)].to_vec();
                if owner != *module {
                    graph.entry(part(module)).or_default().insert(part(&owner));
                }
            }
        }
        graph
    }
}

/// Every path of two or more names in some code, with the braces of a `use` multiplied out.
fn paths(code: &str) -> Vec<Route> {
    let (mut found, mut prefixes, mut route) = (Vec::new(), Vec::<Route>::new(), Route::new());
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    for piece in code.split_inclusive(|c: char| !is_name(c)) {
        let name = piece.trim_end_matches(|c: char| !is_name(c));
        if !name.is_empty() {
            route.push(name.to_owned());
        }
        match &piece[name.len()..] {
            ":" => {}
            "{" if name.is_empty() && !route.is_empty() => {
                prefixes.push(std::mem::take(&mut route))
            }
            mark => {
                if !route.is_empty() {
                    found.push([prefixes.concat(), std::mem::take(&mut route)].concat());
                }
                if mark == "}" {
                    prefixes.pop();
                }
            }
        }
    }
    found.retain(|route| route.len() > 1);
    found
}

fn absolute(module: &[String], route: Route) -> Route {
    let mut whole = module.to_vec();
    for name in route {
        match name.as_str() {
            "crate" => whole.clear(),
            "super" => drop(whole.pop()),
            "self" => {}
            _ => whole.push(name),
        }
    }
    whole
}

/// The edges that lie on a cycle.
fn cycles(graph: &Graph) -> Vec<String> {
    let reaches = |from: &Route, to: &Route| {
        let (mut seen, mut open) = (BTreeSet::new(), vec![from]);
        while let Some(next) = open.pop() {
            let onward = graph.get(next).into_iter().flatten();
            open.extend(onward.filter(|module| seen.insert(*module)));
        }
        seen.contains(to)
    };
    let mut edges = Vec::new();
    for (from, targets) in graph {
        for to in targets.iter().filter(|to| reaches(to, from)) {
            edges.push(format!("{} -> {}", from.join("::"), to.join("::")));
        }
    }
    edges
}

#[test]
fn no_crate_has_an_import_cycle() {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("crates")).unwrap() {
        let (folder, mut modules) = (entry.unwrap().path(), Crate::default());
        modules.read(&folder.join("src"), &[]);
        let (name, graph) = (folder.file_name().unwrap().display(), modules.graph());
        assert!(!graph.is_empty(), "no import was found in {name}");
        found.extend(cycles(&graph).iter().map(|edge| format!("{name}: {edge}")));
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_cycle_is_seen_through_a_re_export_which_alone_is_none() {
    let with_b = |b: &str| {
        let mut modules = Crate::default();
        modules.add(&[], "mod a; mod b; pub use a::{A, Other}; pub use b::B;");
        modules.add(
            &["a".to_owned()],
            "use std::fmt; use crate::{B, b::{self, C}};",
        );
        modules.add(&["b".to_owned()], b);
        cycles(&modules.graph())
    };
    assert_eq!(with_b("use std::fmt; // Unlike crate::A."), [""; 0]);
    assert_eq!(with_b("fn f() { super::A::new() }"), ["a -> b", "b -> a"]);
}

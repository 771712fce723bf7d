//! The command line, as a result records it.

use std::path::Path;

/// The arguments that decide the result, with files by name alone, so that it reads the same on any
/// machine.
pub(crate) fn recorded(words: &[String]) -> String {
    let mut words = words.iter();
    let mut kept = Vec::new();
    while let Some(word) = words.next() {
        let (flag, value) = match word.split_once('=') {
            Some((flag, value)) if flag.starts_with("--") => (flag, Some(value)),
            _ => (word.as_str(), None),
        };
        match flag {
            "--json" | "--quiet" | "-q" | "--verbose" => {}
            "--out" | "--threads" | "--shard" => {
                if value.is_none() {
                    words.next();
                }
            }
            _ => {
                kept.push(portable(flag));
                kept.extend(value.map(portable));
            }
        }
    }
    kept.join(" ")
}

/// A word without any folder, quoted for a shell if it needs that.
fn portable(word: &str) -> String {
    let path = Path::new(word);
    let name = match path.file_name() {
        Some(name) if path.is_file() => name.to_string_lossy(),
        _ => word.into(),
    };
    let is_plain = |c: char| c.is_alphanumeric() || "-_.,:=/+".contains(c);
    if name.chars().all(is_plain) {
        name.into_owned()
    } else {
        format!("'{}'", name.replace('\'', r"'\''"))
    }
}

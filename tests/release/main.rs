//! All that the first release (611fb87) offers is still offered. Later releases may add, but never
//! remove.
//!
//! `client.rs` compiles against that release, and the two text files hold what its command printed.

mod client;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// Each heading of a record, with the lines under it.
fn sections(record: &str) -> Vec<(&str, Vec<&str>)> {
    let mut sections = Vec::new();
    for section in record.split("$ knotwork ").skip(1) {
        let (heading, body) = section.split_once('\n').unwrap();
        sections.push((heading, body.split_whitespace().collect()));
    }
    assert!(sections.len() > 10);
    sections
}

fn knotwork(folder: &Path, arguments: &str) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_knotwork"))
        .args(arguments.split_whitespace())
        .current_dir(folder)
        .output()
        .unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    let was_carried_out = matches!(output.status.code(), Some(0 | 1));
    assert!(was_carried_out, "knotwork {arguments}: {complaint}");
    String::from_utf8(output.stdout).unwrap()
}

/// Adds `path:type` for each value. All items of an array share one path.
fn collect_keys(value: &Value, path: &str, keys: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(items) => {
            for item in items {
                collect_keys(item, &format!("{path}[]"), keys);
            }
            "array"
        }
        Value::Object(entries) => {
            for (key, item) in entries {
                collect_keys(item, &format!("{path}.{key}"), keys);
            }
            "object"
        }
    };
    keys.insert(format!("{path}:{kind}"));
    keys.insert(format!("{path}:any"));
}

#[test]
fn its_rust_client_runs() {
    client::run(tempfile::tempdir().unwrap().path()).unwrap();
}

#[test]
fn its_commands_flags_and_choices_remain() {
    for (arguments, recorded) in sections(include_str!("flags.txt")) {
        let help = knotwork(Path::new("."), arguments);
        let words: BTreeSet<&str> = help.split([' ', '\n', ',', ']']).collect();
        for word in recorded {
            assert!(words.contains(word), "`{arguments}` has lost `{word}`");
        }
    }
}

#[test]
fn its_json_keys_remain_with_their_types() {
    let folder = tempfile::tempdir().unwrap();
    let inputs = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release/inputs");
    for file in std::fs::read_dir(inputs).unwrap() {
        let file = file.unwrap();
        std::fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    for (arguments, recorded) in sections(include_str!("keys.txt")) {
        let result = serde_json::from_str(&knotwork(folder.path(), arguments)).unwrap();
        let mut keys = BTreeSet::new();
        collect_keys(&result, "", &mut keys);
        for key in recorded {
            assert!(keys.contains(key), "`{arguments}` has lost `{key}`");
        }
    }
}

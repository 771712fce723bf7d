//! The commands that the README, the guides and `--help` show do what they say.
#![cfg(unix)]

use crate::support::{Folder, repository};

fn run_line(folder: &Folder, line: &str) -> String {
    let output = folder.shell(line);
    assert!(
        output.status.success(),
        "{line}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// A model with the hunks of a diff applied. One that removes nothing goes at the model's end.
fn patched(model: &str, diff: &str) -> String {
    diff.split("\n\n").fold(model.to_owned(), |model, hunk| {
        let [old, new] = ['-', '+']
            .map(|sign| String::from_iter(hunk.lines().filter_map(|line| line.strip_prefix(sign))));
        if old.is_empty() {
            return model.replace("\n)", &format!("\n{new}\n)"));
        }
        assert!(model.contains(&old), "{old}");
        model.replace(&old, &new)
    })
}

/// Goes through a page's fenced blocks. One marked `file=NAME` is saved, as a patch if it also says
/// `from=NAME`. The `knotwork` and `cp` lines of an `sh` block are run, and each line of an
/// `output` block must have been printed by the block before.
fn follow(page: &str, least_commands: usize) -> Folder {
    let (folder, text) = (
        Folder::new(),
        std::fs::read_to_string(repository(page)).unwrap(),
    );
    std::fs::create_dir_all(folder.path("docs/figures")).unwrap();
    let in_checkout = format!("knotwork run {}/", repository("models").display());
    let (mut printed, mut commands) = (String::new(), 0);
    for block in text.split("```").skip(1).step_by(2) {
        let (tag, body) = block.split_once('\n').unwrap();
        let marked = |key: &str| tag.split(' ').find_map(|word| word.strip_prefix(key));
        match (marked("file="), marked("from=")) {
            (Some(name), Some(base)) => folder.write(name, patched(&folder.read(base), body)),
            (Some(name), None) => folder.write(name, body),
            _ if tag == "sh" => {
                let body = body.replace("cargo run --release -- run models/", &in_checkout);
                let is_run = |line: &&str| line.starts_with("knotwork ") || line.starts_with("cp ");
                let lines = body.lines().filter(is_run).inspect(|_| commands += 1);
                printed = lines.map(|line| run_line(&folder, line)).collect();
            }
            _ if tag == "text output" => {
                for line in body.lines() {
                    assert!(
                        printed.contains(line),
                        "{page}: `{line}` is not in\n{printed}"
                    );
                }
            }
            _ => {}
        }
    }
    assert!(commands >= least_commands, "{page}");
    folder
}

#[test]
fn the_readme() {
    follow("README.md", 3).text("run short.ron");
}

#[test]
fn the_guides_to_programs_and_derivatives() {
    follow("docs/programs.md", 1);
    follow("docs/derivatives.md", 4);
}

#[test]
fn the_guide_to_fitting() {
    follow("docs/tutorial.md", 6);
}

#[test]
fn the_guide_to_forecasts() {
    follow("docs/forecasts.md", 4);
}

#[test]
fn the_guide_to_discrepancies() {
    follow("docs/discrepancy.md", 8);
}

#[test]
fn the_page_on_tables() {
    follow("docs/tables.md", 1);
}

#[test]
fn every_subcommand_has_an_example_that_works() {
    let folder = Folder::with_example("samoa");
    run_line(
        &folder,
        "knotwork new --example sir; knotwork new --example logistic; cp logistic.csv cases.csv",
    );
    folder.add_petab();
    let help = folder.text("--help");
    let names = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next())
        .filter(|name| *name != "help");
    for name in names {
        let help = folder.text(&format!("{name} --help"));
        let examples: Vec<&str> = help
            .lines()
            .filter_map(|line| line.strip_prefix("  "))
            .filter(|line| line.starts_with("knotwork "))
            .collect();
        assert!(!examples.is_empty(), "{name} has no example");
        for example in examples {
            run_line(
                &folder,
                &example
                    .replace("~/.local/share/bash-completion/completions/", "")
                    .replace("--replicates 200", "--replicates 4"),
            );
        }
    }
    assert!(folder.read("knotwork").contains("--replicates"));
}

#[test]
fn the_slurm_script_runs_shards_again_and_merges_them() {
    // Stands in for Slurm: runs each task at once, with the variables that it would get.
    const SBATCH: &str = r#"#!/bin/sh
tasks=1
while [ "${1#--}" != "$1" ]; do
    case $1 in
    --array=*) tasks=$(echo "${1#*=}" | tr , ' ') ;;
    --cpus-per-task=*) export SLURM_CPUS_PER_TASK=${1#*=}; echo "${1#*=}" >>cores ;;
    esac
    shift
done
export SLURM_ARRAY_TASK_COUNT=$(echo $tasks | wc -w)
for task in $tasks; do SLURM_ARRAY_TASK_ID=$task sh "$@" >>log 2>&1; done
echo 1
"#;
    let folder = Folder::with_example("sir");
    folder.write("sbatch", SBATCH);
    let script = repository("docs/slurm-array.sh");
    let submit = |variables: &str| {
        let command = format!("sh {} submit 3 out run sir.ron", script.display());
        run_line(
            &folder,
            &format!("chmod +x sbatch; PATH=.:$PATH {variables} {command}"),
        );
    };
    submit("ONLY=1,3 CORES=2");
    assert!(!folder.path("out/result.json").exists());
    submit("ONLY=2");
    assert_eq!(folder.read("cores"), "2\n1\n1\n1\n");
    run_line(&folder, "knotwork run sir.ron --out whole");
    assert!(folder.read("out/result.json") == folder.read("whole/result.json"));
}

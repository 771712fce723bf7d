//! A kernel as a C file that needs nothing but `math.h`.

use std::fmt::Write;

use knotwork_graph::print::c_statements;
use knotwork_infer::inspect::{Inspection, Kernel, SparseEntries};

const FUNCTIONS: [&str; 3] = ["value", "jacobian", "hessian"];

const CONVENTIONS: &str = "\
 * Each function writes the entries of its result that are not always zero, column by column. The
 * Hessian is the upper triangle of the sum of each output's Hessian times its weight. A pattern is
 * {rows, columns, the first entry of each column, the number of entries, the row of each entry}.
 *
 * The functions whose names end in _casadi can be loaded by casadi.external.
 */
#include <math.h>
";

/// Gives a function the interface of CasADi's generated code. A null argument stands for zeros.
const CASADI: &str = "
#define FOR_CASADI(name, inputs, ...) \\
    int name##_casadi(const double **arg, double **res, long long *iw, double *w, int mem) { \\
        const double *in[inputs]; \\
        (void)iw, (void)w, (void)mem; \\
        for (int k = 0; k < inputs; k++) in[k] = arg[k] ? arg[k] : zeros; \\
        if (res[0]) name(__VA_ARGS__, res[0]); \\
        return 0; \\
    } \\
    long long name##_casadi_n_in(void) { return inputs; } \\
    long long name##_casadi_n_out(void) { return 1; } \\
    const long long *name##_casadi_sparsity_in(long long k) { return argument_patterns[k]; } \\
    const long long *name##_casadi_sparsity_out(long long k) { return k ? 0 : name##_pattern; }
";

/// Users' text, such that nothing in it can end a comment or a line.
fn in_comment(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || c == '\\', " ");
    text.replace("*/", "* /")
        .replace("/*", "/ *")
        .replace("??", "? ?")
}

fn identifier(name: &str) -> String {
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name
    } else {
        format!("kernel{name}")
    }
}

fn pattern([rows, columns]: [usize; 2], places: &[[usize; 2]]) -> String {
    let starts = (0..=columns).map(|column| places.partition_point(|place| place[1] < column));
    let numbers = [rows, columns].into_iter().chain(starts);
    let numbers = numbers.chain(places.iter().map(|place| place[0]));
    let numbers: Vec<String> = numbers.map(|number| number.to_string()).collect();
    let lines: Vec<String> = numbers.chunks(16).map(|line| line.join(", ")).collect();
    format!("{{\n    {}\n}}", lines.join(",\n    "))
}

/// The whole file.
pub fn c_file(inspection: &mut Inspection, kernel: &Kernel) -> String {
    let export = inspection.export(kernel);
    let prefix = identifier(&kernel.name);
    let arguments = [
        ("x", &export.variables),
        ("p", &export.constants),
        ("weights", &export.weights),
    ];
    let mut text = format!(
        "/* {}, with its derivatives. Written by Knotwork.\n *\n",
        in_comment(&kernel.name)
    );
    let mut names = vec![String::new(); inspection.names.len() + export.weights.len()];
    for (array, symbols) in arguments {
        for (k, &symbol) in symbols.iter().enumerate() {
            names[symbol] = format!("{array}[{k}]");
            if let Some(name) = inspection.names.get(symbol) {
                let _ = writeln!(text, " * {array}[{k}] is {}", in_comment(name));
            }
        }
    }
    for (k, (name, _)) in kernel.outputs.iter().enumerate() {
        let _ = writeln!(text, " * output {k} is {}", in_comment(name));
    }
    let _ = write!(text, " *\n {CONVENTIONS}");
    for (name, entries) in FUNCTIONS.into_iter().zip(&export.functions) {
        let body = c_statements(&inspection.graph, &entries.values, &names, name);
        text += &function(&prefix, name, entries, &body);
    }
    text + &for_casadi(&prefix, arguments.map(|(_, symbols)| symbols.len()))
}

fn function(prefix: &str, name: &str, entries: &SparseEntries, body: &str) -> String {
    let (weights, unused) = match name {
        "hessian" => ("const double *weights, ", "(void)weights, "),
        _ => ("", ""),
    };
    format!(
        "\nconst long long {prefix}_{name}_pattern[] = {};\n\n\
         void {prefix}_{name}(const double *x, const double *p, {weights}double *{name}) {{\n    \
         (void)x, (void)p, {unused}(void){name};\n{body}}}\n",
        pattern(entries.shape, &entries.places)
    )
}

/// `lengths` are those of the three arguments.
fn for_casadi(prefix: &str, lengths: [usize; 3]) -> String {
    let longest = lengths.into_iter().fold(1, usize::max);
    let mut text = format!("\nstatic const double zeros[{longest}] = {{0}};\n");
    for (k, length) in lengths.into_iter().enumerate() {
        let places: Vec<[usize; 2]> = (0..length).map(|row| [row, 0]).collect();
        let _ = writeln!(
            text,
            "static const long long argument{k}[] = {};",
            pattern([length, 1], &places)
        );
    }
    format!(
        "{text}static const long long *const argument_patterns[] = {{argument0, argument1, argument2}};\n\
         {CASADI}\n\
         FOR_CASADI({prefix}_value, 2, in[0], in[1])\n\
         FOR_CASADI({prefix}_jacobian, 2, in[0], in[1])\n\
         FOR_CASADI({prefix}_hessian, 3, in[0], in[1], in[2])\n"
    )
}

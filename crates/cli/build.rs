//! Links the command statically where the GNU C library allows it. Loading shared libraries and relocating constants
//! would take half as long again as all the rest of a small fit.
//!
//! Rust's own switch, `crt-static`, cannot be set by a package for its binary alone. But a linker takes a library from
//! the first folder that has it in any form, so it is given a folder that has only the static forms.

use std::env::var;
use std::path::{Path, PathBuf};
use std::process::Command;

/// What the standard library links to, and the archive that stands for each.
const LIBRARIES: [(&str, &str); 3] = [("libc.a", "libc.a"), ("libm.a", "libm.a"), ("libgcc_s.a", "libgcc_eh.a")];

fn main() {
    println!("cargo::rerun-if-env-changed=KNOTWORK_LINK_DYNAMICALLY");
    if is_plain_native_build()
        && var("KNOTWORK_LINK_DYNAMICALLY").is_err()
        && let Some(folder) = gather_archives()
    {
        let search = format!("-L{}", folder.display());
        for argument in ["-static", "-no-pie", &search, "-Wl,--start-group,-lgcc,-lgcc_eh,-lc,--end-group"] {
            println!("cargo::rustc-link-arg-bins={argument}");
        }
    }
}

/// Whoever chooses a target, a linker or compiler flags gets just what they ask for.
fn is_plain_native_build() -> bool {
    var("TARGET").is_ok_and(|target| target.ends_with("-linux-gnu") && var("HOST") == Ok(target))
        && var("RUSTC_LINKER").is_err()
        && var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default().is_empty()
}

fn gather_archives() -> Option<PathBuf> {
    let folder = PathBuf::from(var("OUT_DIR").ok()?);
    for (name, archive) in LIBRARIES {
        let answer = Command::new("cc").arg(format!("-print-file-name={archive}")).output().ok()?;
        // The compiler gives back the bare name if the archive is not installed.
        let path = Some(Path::new(str::from_utf8(&answer.stdout).ok()?.trim())).filter(|path| path.is_absolute())?;
        std::fs::write(folder.join(name), format!("INPUT(\"{}\")\n", path.display())).ok()?;
    }
    Some(folder)
}

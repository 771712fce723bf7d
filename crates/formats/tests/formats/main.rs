//! Files, read and then validated.

mod files;
mod fuzz;
mod language;
mod support;
mod tables;

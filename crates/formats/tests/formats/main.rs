//! Files, read and then validated.

mod dates;
mod files;
mod fuzz;
mod language;
mod measurements;
mod shapes;
mod support;
mod tables;
mod workbooks;

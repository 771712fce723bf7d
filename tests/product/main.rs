//! The `knotwork` command, run as users run it.

mod calibration;
mod censored;
mod documents;
mod dynamics;
mod evaluate;
mod experiments;
mod files;
mod flags;
mod forecasts;
mod inspect;
mod intervals;
mod limits;
mod marginal;
mod noise;
mod petab;
mod programs;
mod report;
mod sbml;
mod shipped;
mod starts;
mod studies;
mod support;
mod tables;
mod totals;
mod trust;
mod varying;

//! Noise families, and the sds and discrepancies that columns and states share.

use rustc_hash::FxHashMap;

use super::families::Member;
use super::names::Names;
use crate::declaration::{ModelDeclaration, NoiseEntry, ObserveEntry, Spread, StateEntry};
use crate::error::Result;
use crate::{Family, InputError, Observation, Pool, Rule, Source, suggest};

pub(super) fn observations<'a>(
    names: &mut Names<'a>,
    members: &[Member<'a, ObserveEntry>],
    pools: &mut Vec<Pool>,
) -> Result<Vec<Observation>> {
    let source = names.source;
    let (families, spreads): (Vec<Family>, Vec<Option<&Spread>>) = members
        .iter()
        .map(|member| family(&member.entry.noise))
        .unzip();
    let owners = owners(source, members, &spreads)?;
    let indices = make_pools(source, members, &spreads, &owners, pools)?;
    let mut observations = Vec::new();
    for (index, member) in members.iter().enumerate() {
        let (family, owner) = (families[index], owners[index]);
        let fault = match (family, spreads[owner]) {
            (Family::StudentT(df), _) if !(df > 0.0 && df.is_finite()) => {
                Some("`df` must be a finite number above zero")
            }
            (_, Some(Spread::Auto | Spread::Exact)) => {
                Some("`Auto` and `Exact` are for a discrepancy; write `Estimate()` or `Fixed(x)`")
            }
            (Family::NegativeBinomial, Some(Spread::Column(_))) => {
                Some("a dispersion cannot come from a column")
            }
            _ if std::mem::discriminant(&family) != std::mem::discriminant(&families[owner]) => {
                Some("`SameAs` can only name a column with the same kind of noise")
            }
            _ => None,
        };
        if let Some(fault) = fault {
            return Err(member.key.blame(
                source,
                InputError::new(format!("the noise of `{}` is not possible", member.name))
                    .help(fault),
            ));
        }
        let sd_column = match spreads[owner] {
            Some(Spread::Column(column)) => Some(members[owner].substitute(column)),
            _ => None,
        };
        let sd_formula = match spreads[owner] {
            Some(Spread::Formula(text)) => Some(names.formula(text, &members[owner].bound)?),
            _ => None,
        };
        if sd_formula
            .and_then(|id| names.equations.graph.as_constant(id))
            .is_some_and(|value| value <= 0.0)
        {
            let error = InputError::new(format!(
                "the sd or dispersion of `{}` is not above zero",
                member.name
            ));
            return Err(member.key.blame(source, error));
        }
        let equals = names.formula(&member.entry.equals, &member.bound)?;
        observations.push(Observation {
            column: member.name.clone(),
            equals,
            cumulative: None,
            family,
            pool: indices[index],
            sd_column,
            sd_formula,
        });
    }
    Ok(observations)
}

fn family(noise: &NoiseEntry) -> (Family, Option<&Spread>) {
    match noise {
        NoiseEntry::Normal(sd) => (Family::Normal, Some(sd)),
        NoiseEntry::LogNormal(sd) => (Family::LogNormal, Some(sd)),
        NoiseEntry::Laplace(sd) => (Family::Laplace, Some(sd)),
        NoiseEntry::Poisson => (Family::Poisson, None),
        NoiseEntry::NegativeBinomial(dispersion) => (Family::NegativeBinomial, Some(dispersion)),
        NoiseEntry::StudentT { sd, df } => (Family::StudentT(*df), Some(sd)),
    }
}

/// The pool of each state's discrepancy.
pub(super) fn discrepancies(
    source: &Source,
    declared: &ModelDeclaration,
    members: &[Member<'_, StateEntry>],
    pools: &mut Vec<Pool>,
) -> Result<Vec<Option<usize>>> {
    let written = members.iter().map(|member| {
        member
            .entry
            .own
            .discrepancy
            .as_ref()
            .or(declared.all_states.discrepancy.as_ref())
    });
    let spreads: Vec<Option<&Spread>> = written
        .map(|spread| spread.filter(|spread| !matches!(spread, Spread::Exact)))
        .collect();
    if let Some(Spread::Column(column) | Spread::Formula(column)) = spreads
        .iter()
        .flatten()
        .find(|spread| matches!(spread, Spread::Column(_) | Spread::Formula(_)))
    {
        return Err(column.blame(
            source,
            InputError::new("a discrepancy cannot come from a column or a formula")
                .help("write `Fixed(x)`, `Estimate()` or `Auto`"),
        ));
    }
    make_pools(
        source,
        members,
        &spreads,
        &owners(source, members, &spreads)?,
        pools,
    )
}

/// For each member, the one at the end of its chain of `SameAs`.
fn owners<T>(
    source: &Source,
    members: &[Member<'_, T>],
    spreads: &[Option<&Spread>],
) -> Result<Vec<usize>> {
    let by_name: FxHashMap<&str, usize> = members
        .iter()
        .map(|member| member.name.as_str())
        .zip(0..)
        .collect();
    let mut owners: Vec<usize> = (0..members.len()).collect();
    for (index, member) in members.iter().enumerate() {
        let Some(Spread::SameAs(written)) = spreads[index] else {
            continue;
        };
        let name = member.substitute(written);
        let fault = |message: String, help: String| {
            written.blame(source, InputError::new(message).help(help))
        };
        let mut owner = *by_name.get(name.as_str()).ok_or_else(|| {
            fault(
                format!("`SameAs` names `{name}`, which is not listed beside it"),
                suggest(&name, members.iter().map(|member| member.name.as_str())),
            )
        })?;
        // In a family, all members may name the first, which then holds their common estimate.
        let leads_family = owner == index && !member.bound.is_empty();
        while owners[owner] != owner {
            owners[owner] = owners[owners[owner]];
            owner = owners[owner];
        }
        if (owner == index && !leads_family) || spreads[owner].is_none() {
            return Err(fault(
                format!("`SameAs(\"{name}\")` leads to no value"),
                "give one of those that share it `Fixed(x)` or `Estimate()`".to_owned(),
            ));
        }
        owners[index] = owner;
    }
    for index in 0..owners.len() {
        while owners[owners[index]] != owners[index] {
            owners[index] = owners[owners[index]];
        }
    }
    Ok(owners)
}

fn make_pools<T>(
    source: &Source,
    members: &[Member<'_, T>],
    spreads: &[Option<&Spread>],
    owners: &[usize],
    pools: &mut Vec<Pool>,
) -> Result<Vec<Option<usize>>> {
    let mut own = vec![None; members.len()];
    for (index, member) in members
        .iter()
        .enumerate()
        .filter(|(index, _)| owners[*index] == *index)
    {
        let Some(pool) = spreads[index].and_then(pool) else {
            continue;
        };
        let is_sound = pool
            .start
            .is_none_or(|start| (1e-150..1e150).contains(&start))
            && (0.0..1e150).contains(&pool.min)
            && pool.min <= pool.max
            && pool.max > 0.0;
        if !is_sound {
            let error = InputError::new(format!(
                "the sd, dispersion or discrepancy of `{}` is not possible",
                member.name
            ));
            return Err(member.key.blame(
                source,
                error.help(
                    "it must be a finite number above zero, with `min` at most `max`; a state with no `discrepancy` \
                     is exact",
                ),
            ));
        }
        own[index] = Some(pools.len());
        pools.push(pool);
    }
    Ok(owners.iter().map(|&owner| own[owner]).collect())
}

fn pool(spread: &Spread) -> Option<Pool> {
    let free = Pool {
        rule: Rule::Estimate,
        start: None,
        min: 0.0,
        max: f64::INFINITY,
        prior: None,
    };
    match *spread {
        Spread::Fixed(value) => Some(Pool {
            rule: Rule::Fixed,
            start: Some(value),
            ..free
        }),
        Spread::Estimate { start, min, max } => Some(Pool {
            start,
            min: min.unwrap_or(free.min),
            max: max.unwrap_or(free.max),
            ..free
        }),
        Spread::SameAs(_) => Some(free),
        Spread::Auto => Some(Pool {
            rule: Rule::Auto,
            ..free
        }),
        Spread::Column(_) | Spread::Formula(_) | Spread::Exact => None,
    }
}

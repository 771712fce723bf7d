//! Noise families, and the sds and discrepancies that columns and states share.

use rustc_hash::FxHashMap;

use super::data::labels;
use super::families::Member;
use super::names::Names;
use super::opening::heading;
use super::priors;
use super::wander::Wanderer;
use crate::declaration::{
    Amount, Bounded, ModelDeclaration, NoiseEntry, ObserveEntry, Spread, StateEntry, Text,
};
use crate::error::Result;
use crate::{Family, InputError, Observation, Pool, Rule, Source, suggest};

pub(super) fn observations<'a>(
    names: &mut Names<'a>,
    members: &[Member<'a, ObserveEntry>],
    pools: &mut Vec<Pool>,
) -> Result<Vec<Observation>> {
    let source = names.source;
    let (families, spreads): (Vec<Family>, Vec<Option<&'a Spread>>) = members
        .iter()
        .map(|member| (family(&member.entry.noise), member.entry.noise.spread()))
        .unzip();
    let owners = owners(source, members, &spreads)?;
    let indices = make_pools(names, members, &spreads, &owners, pools)?;
    let mut observations = Vec::new();
    for (index, member) in members.iter().enumerate() {
        let (family, owner) = (families[index], owners[index]);
        let fault = match (family, spreads[owner]) {
            (Family::StudentT(df), _) if !(df > 0.0 && df.is_finite()) => {
                Some("`df` must be a finite number above zero")
            }
            (_, Some(Spread::Exact)) => {
                Some("`Exact` is for a discrepancy; write `Auto`, `Estimate()` or `Fixed(x)`")
            }
            _ if member.entry.steady && member.entry.cumulative => {
                Some("a steady state is no running total; remove `steady` or `cumulative`")
            }
            (Family::Binomial, _) if member.entry.cumulative => {
                Some("`Binomial` noise is not for a running total; observe each row's own count")
            }
            _ if let NoiseEntry::Binomial(Amount::Number(trials)) = member.entry.noise
                && !(trials >= 1.0 && trials.fract() == 0.0) =>
            {
                Some("`trials` is a whole number above zero, or the name of a column")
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
        let scale_column = match spreads[owner] {
            Some(Spread::Column(column)) => Some(column),
            _ => member.entry.noise.trials_column(),
        };
        let mut sd_formula = match spreads[owner] {
            Some(Spread::Formula(text)) if indices[index].is_none() => {
                Some(names.formula(text, &members[owner].bound)?)
            }
            _ => None,
        };
        let mut equals = names.formula(&member.entry.equals, &member.bound)?;
        if member.entry.steady {
            let equations = &mut names.equations;
            let end = equations.graph.constant(f64::INFINITY);
            equals = equations.read_at(equals, end);
            sd_formula = sd_formula.map(|formula| equations.read_at(formula, end));
        }
        observations.push(Observation {
            column: member.name.clone(),
            heading: heading(member),
            labels: labels(&member.entry.filter, &member.bound),
            equals,
            cumulative: member.entry.cumulative.then_some(equals),
            family,
            pool: indices[index],
            scale_column: scale_column.map(|column| members[owner].substitute(column)),
            sd_formula,
            limits: Vec::new(),
        });
    }
    Ok(observations)
}

fn family(noise: &NoiseEntry) -> Family {
    match noise {
        NoiseEntry::Normal(_) => Family::Normal,
        NoiseEntry::LogNormal(_) => Family::LogNormal,
        NoiseEntry::Laplace(_) => Family::Laplace,
        NoiseEntry::LogLaplace(_) => Family::LogLaplace,
        NoiseEntry::Poisson => Family::Poisson,
        NoiseEntry::NegativeBinomial(_) => Family::NegativeBinomial,
        NoiseEntry::Binomial(_) => Family::Binomial,
        NoiseEntry::StudentT { df, .. } => Family::StudentT(*df),
    }
}

/// The pool of each state's discrepancy, then that of each parameter that wanders.
pub(super) fn discrepancies<'a>(
    names: &mut Names<'a>,
    declared: &'a ModelDeclaration,
    states: &[Member<'a, StateEntry>],
    wanderers: &[Wanderer<'_, 'a>],
    pools: &mut Vec<Pool>,
) -> Result<Vec<Option<usize>>> {
    let default = declared.all_states.discrepancy.as_ref();
    let of_states = states.iter().map(|member| {
        let own = member.entry.own.discrepancy.as_ref();
        member.with(own.or(default).unwrap_or(&Spread::Exact))
    });
    let of_wanderers = wanderers
        .iter()
        .map(|each| each.member.with(&each.entry.sd));
    let members: Vec<Member<'a, Spread>> = of_states.chain(of_wanderers).collect();
    let spreads: Vec<Option<&Spread>> = members
        .iter()
        .map(|member| Some(member.entry).filter(|spread| !matches!(spread, Spread::Exact)))
        .collect();
    let owners = owners(names.source, &members, &spreads)?;
    let indices = make_pools(names, &members, &spreads, &owners, pools)?;
    for (member, index) in members.iter().zip(&indices) {
        if let (Spread::Column(text) | Spread::Formula(text), None) = (member.entry, index) {
            let error = InputError::new("a discrepancy cannot come from a column or a formula")
                .help("write `Auto`, `Estimate()`, a number, or an expression of constants alone");
            return Err(text.blame(names.source, error));
        }
    }
    Ok(indices)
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
                "give one of those that share it `Auto`, `Estimate()` or `Fixed(x)`".to_owned(),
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

fn make_pools<'a, T>(
    names: &mut Names<'a>,
    members: &[Member<'a, T>],
    spreads: &[Option<&'a Spread>],
    owners: &[usize],
    pools: &mut Vec<Pool>,
) -> Result<Vec<Option<usize>>> {
    let mut own = vec![None; members.len()];
    for (index, member) in members
        .iter()
        .enumerate()
        .filter(|(index, _)| owners[*index] == *index)
    {
        let Some(pool) = pool(names, member, spreads[index])? else {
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
                names.source,
                error.help(
                    "it must be a finite number above zero, with `min` at most `max`; a state with \
                     no `discrepancy` is exact",
                ),
            ));
        }
        own[index] = Some(pools.len());
        pools.push(pool);
    }
    Ok(owners.iter().map(|&owner| own[owner]).collect())
}

const FREE: Pool = Pool {
    rule: Rule::Estimate,
    start: None,
    min: 0.0,
    max: f64::INFINITY,
    prior: None,
};

fn pool<'a, T>(
    names: &mut Names<'a>,
    member: &Member<'a, T>,
    spread: Option<&'a Spread>,
) -> Result<Option<Pool>> {
    let fixed = |value| Pool {
        rule: Rule::Fixed,
        start: Some(value),
        ..FREE
    };
    Ok(match spread {
        Some(Spread::Fixed(value)) => Some(fixed(*value)),
        Some(Spread::Formula(text)) => constant(names, text, &member.bound)?.map(fixed),
        Some(Spread::Estimate(bounded)) => Some(within(names, bounded, &member.bound)?),
        Some(Spread::SameAs(_)) => Some(FREE),
        Some(Spread::Auto(bounded, entry)) => {
            let pool = within(names, bounded, &member.bound)?;
            let prior = entry
                .as_ref()
                .map(|own| priors::of_spread(names, member, own))
                .transpose()?;
            Some(Pool {
                rule: Rule::Auto,
                prior: prior.filter(|prior| prior.sd.is_finite()),
                ..pool
            })
        }
        Some(Spread::Column(_) | Spread::Exact) | None => None,
    })
}

fn within<'a>(
    names: &mut Names<'a>,
    bounded: &'a Bounded,
    bound: &[(String, i64)],
) -> Result<Pool> {
    let [start, min, max] = [&bounded.start, &bounded.min, &bounded.max]
        .map(|amount| names.optional_number(amount.as_ref(), bound));
    Ok(Pool {
        start: start?,
        min: min?.unwrap_or(FREE.min),
        max: max?.unwrap_or(FREE.max),
        ..FREE
    })
}

/// The value of a formula that holds only constants. Every scenario shares it with the base case.
fn constant<'a>(
    names: &mut Names<'a>,
    text: &'a Text,
    bound: &[(String, i64)],
) -> Result<Option<f64>> {
    let root = names.past_formula(text, bound)?;
    Ok(names.equations.graph.as_constant(root))
}

//! The elements of an SBML document, levels 2 and 3. What is not supported is refused here.

use std::rc::Rc;

use knotwork_graph::is_name;
use knotwork_model::{InputError, Source};

use super::math::{Formula, Math};
use super::mathml;
use super::network::{Event, Flow, Kind, Network, Rule, Species, Variable};
use super::xml::{self, Element};
use crate::place::Result;

/// Each core element that holds others, and those that it may hold.
const CONTENTS: [(&str, &str); 17] = [
    ("sbml", "model"),
    (
        "model",
        "listOfFunctionDefinitions listOfUnitDefinitions listOfCompartmentTypes listOfSpeciesTypes \
         listOfCompartments listOfSpecies listOfParameters listOfInitialAssignments listOfRules \
         listOfConstraints listOfReactions listOfEvents",
    ),
    ("listOfFunctionDefinitions", "functionDefinition"),
    ("listOfCompartments", "compartment"),
    ("listOfSpecies", "species"),
    ("listOfParameters", "parameter"),
    ("listOfLocalParameters", "localParameter"),
    ("listOfInitialAssignments", "initialAssignment"),
    ("listOfRules", "assignmentRule rateRule algebraicRule"),
    ("listOfReactions", "reaction"),
    (
        "reaction",
        "listOfReactants listOfProducts listOfModifiers kineticLaw",
    ),
    ("listOfReactants", "speciesReference"),
    ("listOfProducts", "speciesReference"),
    ("kineticLaw", "math listOfParameters listOfLocalParameters"),
    ("listOfEvents", "event"),
    ("event", "trigger delay priority listOfEventAssignments"),
    ("listOfEventAssignments", "eventAssignment"),
];

pub(crate) fn network(source: &Rc<Source>) -> Result<Network> {
    let root = xml::parse(source)?;
    check_document(&root)?;
    check_contents(&root)?;
    let model = root
        .child("model")
        .ok_or_else(|| root.place.error("the document has no `model`"))?;
    let title = ["name", "id"]
        .into_iter()
        .find_map(|name| model.attribute(name));
    let mut network = Network {
        title: title.map(str::to_owned),
        ..Network::default()
    };
    for element in model.list("listOfFunctionDefinitions") {
        let id = element.required("id")?.to_owned();
        network
            .printer
            .functions
            .extend(mathml::function(element)?.map(|function| (id, function)));
    }
    add_variables(&mut network, model)?;
    for reaction in model.list("listOfReactions") {
        add_reaction(&mut network, reaction)?;
    }
    for element in model.list("listOfInitialAssignments") {
        if let Some(formula) = mathml::formula(element)? {
            network
                .named(element.required("symbol")?, &element.place)?
                .initial = Some(formula);
        }
    }
    for rule in model.list("listOfRules") {
        add_rule(&mut network, rule)?;
    }
    for event in model.list("listOfEvents") {
        add_event(&mut network, event)?;
    }
    Ok(network)
}

fn unsupported(element: &Element, what: &str, help: &str) -> InputError {
    element
        .place
        .blame(InputError::new(format!("{what} is not supported")).help(help))
}

/// A package that is not `required` leaves the mathematics as it is, but for that of flux balances.
fn check_document(root: &Element) -> Result<()> {
    if root.name != "sbml" {
        return Err(root
            .place
            .error(format!("this is `{}`, and not an SBML document", root.name)));
    }
    let level = root.required("level")?;
    if !matches!(level, "2" | "3") {
        return Err(unsupported(
            root,
            &format!("SBML level {level}"),
            "save it as level 2 or 3",
        ));
    }
    for (name, _) in &root.attributes {
        if let Some(prefix) = name.strip_suffix(":required") {
            let namespace = root.attribute(&format!("xmlns:{prefix}")).unwrap_or("");
            let package = namespace.rsplit('/').nth(1).unwrap_or(prefix);
            let is_needed = root.flag(name, true)? || package == "fbc";
            let used = root
                .children
                .iter()
                .find_map(|own| first_use(own, prefix, namespace));
            if let Some(element) = used.filter(|_| is_needed) {
                let help = "save the model as SBML core; libSBML can flatten a `comp` model";
                return Err(unsupported(
                    element,
                    &format!("the package `{package}`"),
                    help,
                ));
            }
        }
    }
    Ok(())
}

/// The first element that is a package's, or that has one of its attributes.
fn first_use<'a>(element: &'a Element, prefix: &str, namespace: &str) -> Option<&'a Element> {
    let mut prefixes = element
        .attributes
        .iter()
        .filter_map(|(name, _)| name.split_once(':'));
    if [namespace, prefix].contains(&element.namespace.as_str())
        || prefixes.any(|(own, _)| own == prefix)
    {
        return Some(element);
    }
    element
        .children
        .iter()
        .find_map(|child| first_use(child, prefix, namespace))
}

/// A misspelt element must not be passed over as if it said nothing.
fn check_contents(parent: &Element) -> Result<()> {
    let Some((_, allowed)) = CONTENTS.iter().find(|(name, _)| *name == parent.name) else {
        return Ok(());
    };
    for child in parent
        .children
        .iter()
        .filter(|child| child.namespace == parent.namespace)
    {
        if !allowed.split(' ').any(|name| name == child.name) {
            return Err(child.place.error(format!(
                "`{}` has no place in `{}`",
                child.name, parent.name
            )));
        }
        check_contents(child)?;
    }
    Ok(())
}

fn at(element: &Element, math: Math) -> Formula {
    Formula {
        math,
        place: element.place.clone(),
    }
}

fn id(element: &Element) -> Result<&str> {
    let id = element.required("id")?;
    if is_name(id) {
        Ok(id)
    } else {
        Err(element.place.error(format!("`{id}` is not an id")))
    }
}

fn add(network: &mut Network, id: &str, variable: Variable) -> Result<()> {
    if network.variables.contains_key(id) {
        return Err(variable
            .place
            .error(format!("the id `{id}` is given twice")));
    }
    network.variables.insert(id.to_owned(), variable);
    Ok(())
}

fn valued(element: &Element, kind: Kind, value: Option<f64>) -> Variable {
    Variable::new(
        kind,
        value.map(|value| at(element, Math::Number(value))),
        &element.place,
    )
}

/// A compartment with no size has size one, so that its amounts are its concentrations.
fn add_variables(network: &mut Network, model: &Element) -> Result<()> {
    for element in model.list("listOfCompartments") {
        let size = element.number("size")?.or(Some(1.0));
        add(
            network,
            id(element)?,
            valued(element, Kind::Compartment, size),
        )?;
    }
    for element in model.list("listOfSpecies") {
        network.named(element.required("compartment")?, &element.place)?;
        add(network, id(element)?, species(element, model)?)?;
    }
    for element in model.list("listOfParameters") {
        add(
            network,
            id(element)?,
            valued(element, Kind::Parameter, element.number("value")?),
        )?;
    }
    Ok(())
}

fn species(element: &Element, model: &Element) -> Result<Variable> {
    let compartment = element.required("compartment")?;
    let is_amount = element.flag("hasOnlySubstanceUnits", false)?;
    let converted =
        |operator, value| Math::apply(operator, [Math::Number(value), Math::name(compartment)]);
    let initial = match (
        element.number("initialAmount")?,
        element.number("initialConcentration")?,
    ) {
        (Some(amount), _) if !is_amount && amount != 0.0 => Some(converted("divide", amount)),
        (None, Some(level)) if is_amount && level != 0.0 => Some(converted("times", level)),
        (amount, level) => amount.or(level).map(Math::Number),
    };
    let factor =
        |owner: &Element| Some(at(owner, Math::name(owner.attribute("conversionFactor")?)));
    let species = Species {
        compartment: compartment.to_owned(),
        is_amount,
        reacts: !element.flag("boundaryCondition", false)? && !element.flag("constant", false)?,
        conversion: factor(element).or_else(|| factor(model)),
        flows: Vec::new(),
    };
    Ok(Variable::new(
        Kind::Species(species),
        initial.map(|math| at(element, math)),
        &element.place,
    ))
}

fn add_reaction(network: &mut Network, reaction: &Element) -> Result<()> {
    if reaction.flag("fast", false)? {
        return Err(unsupported(
            reaction,
            "a `fast` reaction",
            "give it a large rate constant",
        ));
    }
    let name = id(reaction)?;
    let mut variable = Variable::new(Kind::Parameter, None, &reaction.place);
    if let Some(law) = reaction.child("kineticLaw") {
        // Level 3 allows an empty formula anywhere, and it then does nothing.
        let rate = kinetic_law(network, name, law)?.unwrap_or(at(law, Math::Number(0.0)));
        variable.rule = Some(Rule::Assignment(rate));
    }
    add(network, name, variable)?;
    for (list, is_product) in [("listOfReactants", false), ("listOfProducts", true)] {
        for reference in reaction.list(list) {
            let flow = Flow {
                reaction: name.to_owned(),
                stoichiometry: stoichiometry(network, reference)?,
                is_product,
            };
            let id = reference.required("species")?;
            match &mut network.named(id, &reference.place)?.kind {
                Kind::Species(species) if species.reacts => species.flows.push(flow),
                Kind::Species(_) => {}
                _ => return Err(reference.place.error(format!("`{id}` is not a species"))),
            }
        }
    }
    Ok(())
}

/// Its local parameters become variables, and hide any others of the same ids.
fn kinetic_law(network: &mut Network, reaction: &str, law: &Element) -> Result<Option<Formula>> {
    for local in law
        .list("listOfParameters")
        .chain(law.list("listOfLocalParameters"))
    {
        let variable = valued(local, Kind::Parameter, local.number("value")?);
        add(network, &format!("{reaction}.{}", id(local)?), variable)?;
    }
    let mut formula = mathml::formula(law)?;
    if let Some(formula) = &mut formula {
        formula.math.rename(&|id| {
            Some(format!("{reaction}.{id}")).filter(|local| network.variables.contains_key(local))
        });
    }
    Ok(formula)
}

fn stoichiometry(network: &mut Network, reference: &Element) -> Result<Formula> {
    let written = reference
        .child("stoichiometryMath")
        .map(mathml::formula)
        .transpose()?;
    let value = reference.number("stoichiometry")?.unwrap_or(1.0);
    if let Some(formula) = written.flatten() {
        return Ok(formula);
    }
    if reference.attribute("id").is_none() {
        return Ok(at(reference, Math::Number(value)));
    }
    add(
        network,
        id(reference)?,
        valued(reference, Kind::Parameter, Some(value)),
    )?;
    Ok(at(reference, Math::name(id(reference)?)))
}

fn add_rule(network: &mut Network, rule: &Element) -> Result<()> {
    let Some(formula) = mathml::formula(rule)? else {
        return Ok(());
    };
    if rule.name == "algebraicRule" {
        let help = "solve it for one of its variables, and write an `assignmentRule`";
        return Err(unsupported(rule, "an `algebraicRule`", help));
    }
    let id = rule.required("variable")?;
    let variable = network.named(id, &rule.place)?;
    if variable.rule.is_some() || variable.species().is_some_and(|own| !own.flows.is_empty()) {
        return Err(rule
            .place
            .error(format!("a reaction or another rule already decides `{id}`")));
    }
    variable.rule = Some(match rule.name.as_str() {
        "rateRule" => Rule::Rate(formula),
        _ => Rule::Assignment(formula),
    });
    Ok(())
}

/// An event with no trigger or no assignment has no effect.
fn add_event(network: &mut Network, event: &Element) -> Result<()> {
    let part = |name: &str| {
        Ok(event
            .child(name)
            .map(mathml::formula)
            .transpose()?
            .flatten())
    };
    let (Some(element), Some(trigger)) = (event.child("trigger"), part("trigger")?) else {
        return Ok(());
    };
    let mut set: Vec<(String, Formula)> = Vec::new();
    for assignment in event.list("listOfEventAssignments") {
        if let Some(formula) = mathml::formula(assignment)? {
            let id = assignment.required("variable")?;
            network.let_jump(id, &assignment.place)?;
            set.push((id.to_owned(), formula));
        }
    }
    if !set.is_empty() {
        network.events.push(Event {
            trigger,
            delay: part("delay")?,
            priority: part("priority")?,
            at_start: !element.flag("initialValue", true)?,
            is_persistent: element.flag("persistent", true)?,
            reads_at_trigger: event.flag("useValuesFromTriggerTime", true)?,
            set,
            place: event.place.clone(),
        });
    }
    Ok(())
}

//! Which units of a file are judged, and which proofs each may use.

use rustc_hash::FxHashSet;

use crate::lang::{CallGraph, FuncId, Origin};
use crate::spec::{ClauseKind, Fact, Problem, Totality, with_machine_integers};
use crate::syntax::{MlFile, Role, Unit};

pub struct Task {
    pub unit: Unit,
    /// Whether its verdict is reported, whatever that is.
    pub is_chosen: bool,
    /// Whether a proof is wanted, and not only tests.
    pub is_proved: bool,
    /// The earlier tasks whose conclusions its proof may use.
    pub uses: Vec<usize>,
    /// The same claim in a functor's body, and then the premises, if it follows from those.
    pub follows_from: Vec<usize>,
}

impl Task {
    /// What other proofs may use once it is proved.
    pub fn conclusions(&self) -> Vec<Fact> {
        conclusions(&self.unit)
    }
}

fn conclusions(unit: &Unit) -> Vec<Fact> {
    let Ok(problem) = &unit.problem else {
        return Vec::new();
    };
    let says_nothing = problem.clauses.is_empty() && unit.role == Role::Support;
    if says_nothing || unit.role == Role::Variant {
        return Vec::new();
    }
    let mut facts = problem.conclusions();
    // The corollaries of a lemma say all that it does.
    facts.retain(|fact| unit.corollaries.is_empty() || matches!(fact, Fact::Contract { .. }));
    facts.extend(unit.corollaries.iter().cloned());
    facts
}

fn is_machine(unit: &Unit) -> bool {
    unit.problem
        .as_ref()
        .is_ok_and(|problem| problem.has_machine_integers)
}

/// A proof holds for one kind of integers. So if some contract is judged with the machine's, each
/// is there with both kinds, for its callers.
fn with_integers(units: Vec<Unit>, are_all_machine: bool) -> Vec<Unit> {
    let contract = |unit: &Unit| {
        unit.problem
            .clone()
            .ok()
            .filter(|it| it.totality != Totality::Unclaimed)
    };
    let is_wanted = |problem: &Problem| {
        are_all_machine || problem.has_machine_integers || problem.names_a_bound()
    };
    let problems: Vec<Problem> = units.iter().filter_map(contract).collect();
    let mut machine = Vec::new();
    if problems.iter().any(is_wanted) {
        machine = with_machine_integers(&problems);
    }
    let mut machine = machine.into_iter();
    let mut all = Vec::new();
    for mut unit in units {
        let is_primary = contract(&unit).map(|problem| is_wanted(&problem));
        unit.problem
            .iter_mut()
            .for_each(|problem| problem.has_machine_integers = false);
        if let Some(is_primary) = is_primary
            && let Some(problem) = machine.next()
        {
            let mut twin = Unit {
                problem: Ok(problem),
                ..unit.clone()
            };
            if is_primary { &mut unit } else { &mut twin }.role = Role::Support;
            all.push(twin);
        }
        all.push(unit);
    }
    all
}

/// Whether what `unit` concludes holds where `user` is judged.
fn is_valid_for(unit: &Unit, user: &Unit) -> bool {
    let Ok(problem) = &unit.problem else {
        return false;
    };
    let is_about_no_code = problem.totality == Totality::Unclaimed && !problem.has_arithmetic();
    unit.assumed.iter().all(|it| user.assumed.contains(it))
        && (is_machine(unit) == is_machine(user) || is_about_no_code)
}

/// Whether a proof that meets these functions can use it. A lemma from another module counts as
/// being about the latest function that it calls, and one of the library about all that it calls.
fn bears_on(unit: &Unit, used: &FxHashSet<FuncId>) -> bool {
    let Ok(problem) = &unit.problem else {
        return false;
    };
    let defs = &problem.defs;
    if problem.totality != Totality::Unclaimed && used.contains(&problem.target) {
        return true;
    } else if !problem.has(ClauseKind::Property) && unit.corollaries.is_empty() {
        return false;
    }
    let formulas = || problem.clauses.iter().map(|clause| clause.formula);
    let callees = formulas().flat_map(|formula| defs.callees(formula).iter());
    let mut named = callees.filter(|&&func| !matches!(defs[func].origin, Origin::Lambda { .. }));
    match unit.role {
        Role::Support if formulas().all(|it| defs[it].origin == Origin::Library) => {
            named.all(|it| used.contains(it))
        }
        Role::Support => named.max().is_none_or(|it| used.contains(it)),
        Role::Claim | Role::Probe | Role::Variant | Role::Premise(_) => true,
    }
}

fn uses(units: &[Unit], index: usize) -> Vec<usize> {
    let user = &units[index];
    let Ok(problem) = &user.problem else {
        return Vec::new();
    };
    let graph = CallGraph::new(&problem.defs);
    let mut used: FxHashSet<FuncId> = problem.functions_in_use().into_iter().collect();
    let is_offered = |&other: &usize| {
        is_valid_for(&units[other], user) && !conclusions(&units[other]).is_empty()
    };
    let mut offered: Vec<usize> = (0..index).filter(is_offered).collect();
    let mut taken = Vec::new();
    while let Some(position) = offered
        .iter()
        .position(|&other| bears_on(&units[other], &used))
    {
        let other = offered.remove(position);
        used.extend(graph.reachable(conclusions(&units[other]).iter().flat_map(Fact::functions)));
        taken.push(other);
    }
    taken.sort_unstable();
    taken
}

fn follows_from(units: &[Unit], index: usize) -> Option<Vec<usize>> {
    let user = &units[index];
    let inheritance = user
        .inherits
        .as_ref()
        .filter(|_| user.role != Role::Variant)?;
    let find = |&number: &usize| {
        let mut earlier = units[..index].iter();
        earlier.position(|unit| unit.number == number && is_valid_for(unit, user))
    };
    [&inheritance.generic]
        .into_iter()
        .chain(&inheritance.premises)
        .map(find)
        .collect()
}

/// The tasks for the units that are chosen and for all that they use, each after those.
pub fn plan(
    file: &MlFile,
    is_chosen: &dyn Fn(&str) -> bool,
    are_all_machine: bool,
) -> Vec<Option<Task>> {
    let mut units: Vec<Unit> = file.units.iter().chain(&file.support).cloned().collect();
    units.sort_by_key(|unit| unit.rank);
    let units = with_integers(units, are_all_machine);
    let mut is_needed = vec![false; units.len()];
    let mut tasks = Vec::new();
    for (index, unit) in units.iter().enumerate().rev() {
        let name = unit.name.trim_start_matches("the variant of ");
        let is_listed = |unit: &Unit| {
            file.units
                .iter()
                .any(|it| it.name == name && it.span == unit.span)
        };
        let (is_claimed, is_tested) = match unit.role {
            Role::Claim => (is_chosen(name), false),
            Role::Premise(_) => (is_listed(unit), false),
            Role::Probe => (false, is_chosen(name) && unit.problem.is_ok()),
            Role::Variant => (false, is_chosen(name)),
            Role::Support => (false, false),
        };
        let is_proved = is_claimed || is_needed[index];
        let task = (is_proved || is_tested).then(|| Task {
            unit: unit.clone(),
            is_chosen: is_claimed,
            is_proved,
            uses: if is_proved {
                uses(&units, index)
            } else {
                Vec::new()
            },
            follows_from: follows_from(&units, index).unwrap_or_default(),
        });
        for &other in task
            .iter()
            .flat_map(|task| task.uses.iter().chain(&task.follows_from))
        {
            is_needed[other] = true;
        }
        tasks.push(task);
    }
    tasks.reverse();
    tasks
}

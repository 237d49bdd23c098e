//! The components and constants that Seraph tries of its own accord, a few at a time.

use indexmap::{IndexMap, IndexSet};

use crate::lang::{CallGraph, DataId, ExprKind, Literal, Prim, Ty};
use crate::spec::{ClauseKind, Component, Problem};

/// More constants would let a program spell out its examples.
const MAX_CONSTANTS: usize = 4;

/// Functions that are worth trying together, where the signature has a type that they suit.
struct ComponentGroup {
    suits: fn(&Ty) -> bool,
    names: &'static [&'static str],
    constants: Constants,
}

/// The constants without which a group is of little use.
enum Constants {
    None,
    OfExamples,
    /// For parity.
    Two,
}

impl ComponentGroup {
    const fn of(suits: fn(&Ty) -> bool, names: &'static [&'static str]) -> ComponentGroup {
        ComponentGroup {
            suits,
            names,
            constants: Constants::None,
        }
    }

    const fn with_constants(self) -> ComponentGroup {
        ComponentGroup {
            constants: Constants::OfExamples,
            ..self
        }
    }
}

fn is_list(ty: &Ty) -> bool {
    ty.is_data(DataId::LIST)
}

const GROUPS: &[ComponentGroup] = &[
    ComponentGroup::of(Ty::is_text, &["="]).with_constants(),
    ComponentGroup::of(is_list, &["List.append"]),
    ComponentGroup::of(|ty| ty.con().is_none(), &["="]),
    ComponentGroup::of(Ty::is_int, &["*", "max", "min"]),
    ComponentGroup::of(Ty::is_string, &["^", "String.length", "string_of_int"]).with_constants(),
    ComponentGroup {
        constants: Constants::Two,
        ..ComponentGroup::of(Ty::is_int, &["mod"])
    },
    ComponentGroup::of(Ty::is_int, &["/", "mod", "*"]).with_constants(),
    ComponentGroup::of(
        is_list,
        &["List.append", "List.rev", "List.length", "List.mem"],
    ),
    ComponentGroup::of(|ty| ty.con().is_none() || ty.is_text(), &["<="]),
    ComponentGroup::of(is_list, &["List.map", "List.filter"]),
    ComponentGroup::of(
        |ty| is_list(ty) && !ty.args()[0].is_int(),
        &["List.init", "List.append", "max"],
    ),
];

/// The problem with more to use, in several ways. The likeliest come first.
pub fn widenings(problem: &Problem) -> Vec<Problem> {
    let types = problem.defs.visible_parts(&problem.signature().ty());
    let constants: Vec<Literal> = constants_of_examples(problem)
        .filter(|literal| literal.ty().is_int() || types.contains(&literal.ty()))
        .take(MAX_CONSTANTS)
        .collect();
    let with = |components: Vec<Component>, constants: &[Literal]| Problem {
        components: [&problem.components[..], &components].concat(),
        literals: [&problem.literals, constants].concat(),
        ..problem.clone()
    };
    let mut wider = Vec::new();
    if !constants.is_empty() {
        wider.push(with(Vec::new(), &constants));
    }
    for group in GROUPS
        .iter()
        .filter(|group| problem.chooses_components && types.iter().any(group.suits))
    {
        let components: Vec<Component> = group
            .names
            .iter()
            .filter_map(|name| library_component(problem, name))
            .collect();

        let constants = match group.constants {
            Constants::None => &[][..],
            Constants::OfExamples => &constants,
            Constants::Two => &[Literal::Int(2.into())],
        };
        if !components.is_empty() {
            wider.push(with(components, constants));
        }
    }
    wider
}

fn library_component(problem: &Problem, name: &str) -> Option<Component> {
    let defs = &problem.defs;
    let func = defs.built_in(name)?;
    let is_hidden = problem
        .signature()
        .params
        .iter()
        .any(|&param| problem.signature().local(param).name == name);
    let ty = defs[func].ty();
    let is_arithmetic = matches!(name, "max" | "min");
    let component = Component {
        func,
        ty: if is_arithmetic { ty.at_int() } else { ty },
    };
    (!is_hidden && problem.signature().name != name && !problem.is_restated_by(func))
        .then_some(component)
}

/// The constants that a program is likeliest to need: those that come from no input, or recur.
fn constants_of_examples(problem: &Problem) -> impl Iterator<Item = Literal> + use<> {
    let mut merits: IndexMap<Literal, u32> = IndexMap::new();
    let graph = CallGraph::new(&problem.defs);
    for (_, example) in problem.clauses_of(ClauseKind::Example) {
        let body = &problem.defs[example.formula].body;
        let mut given = Vec::new();
        body.visit(&mut |expr| {
            if expr
                .callee()
                .is_some_and(|callee| graph.reachable([callee]).contains(&problem.target))
            {
                given.extend(expr.literals());
            }
        });
        let mut all = body.literals();
        if matches!(body.kind, ExprKind::Prim(Prim::Eq, _)) {
            let pieces = leftovers(&all, &given);
            // A whole result would only let a program spell out its example.
            all.retain(|literal| literal.bytes().len() <= 1 || given.contains(literal));
            all.extend(pieces);
        }
        let characters = given
            .iter()
            .flat_map(Literal::bytes)
            .map(|&code| Literal::Char(code));
        let distinct: IndexSet<Literal> = all.into_iter().chain(characters).collect();
        for literal in distinct {
            let merit = match literal {
                _ if !given.contains(&literal) => 3,
                Literal::Text(_) => 1,
                _ => 2,
            };
            *merits.entry(literal).or_default() += merit;
        }
    }
    // People count in tens and halve things far more often than their examples would suggest.
    for (round, bonus) in [(2, 3), (10, 4), (100, 3)] {
        merits
            .entry(Literal::Int(round.into()))
            .and_modify(|merit| *merit += bonus);
    }
    merits.retain(|literal, merit| *merit > 2 && !problem.literals.contains(literal));
    merits.sort_by(|_, a, _, b| b.cmp(a));
    merits.into_keys()
}

/// The stretches of the strings in `all` that none of the `given` literals accounts for.
fn leftovers(all: &[Literal], given: &[Literal]) -> Vec<Literal> {
    let mut pieces: Vec<String> = all
        .iter()
        .filter(|literal| matches!(literal, Literal::Text(_)) && !given.contains(literal))
        .map(spelled)
        .collect();
    for known in given.iter().map(spelled).filter(|known| !known.is_empty()) {
        pieces = pieces
            .iter()
            .flat_map(|piece| piece.split(&known))
            .map(str::to_owned)
            .collect();
    }
    pieces
        .into_iter()
        .filter(|piece| !piece.is_empty())
        .map(|piece| Literal::Text(piece.chars().map(|c| c as u8).collect()))
        .collect()
}

fn spelled(literal: &Literal) -> String {
    match literal {
        Literal::Int(number) => number.to_string(),
        _ => literal.bytes().iter().copied().map(char::from).collect(),
    }
}

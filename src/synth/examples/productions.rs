//! The operations that are enumerated, each at the types that the problem has.

use super::language::{Language, is_ordered};
use super::term::{Op, Type};
use crate::lang::{CallGraph, DataId, FuncId, Origin, Prim, Substitution, Ty};
use crate::spec::{Component, Problem};
use crate::synth::cost;

const MAX_TYPE_VARIABLES: usize = 3;

/// They give a list to traverse, whose type need not be one of the problem's.
pub const VIEWS: [&str; 11] = [
    "between_idiom",
    "divisors_idiom",
    "chunks_idiom",
    "transpose_idiom",
    "indexed_idiom",
    "zip_idiom",
    "neighbours_idiom",
    "prefixes_idiom",
    "suffixes_idiom",
    "runs_idiom",
    "range_idiom",
];
/// They are found by working back from an output, and so need not be enumerated where there is one.
const INVERTED: [&str; 6] = [
    "char_of_code_idiom",
    "^",
    "repeat_idiom",
    "replicate_idiom",
    "pad_left_idiom",
    "pad_right_idiom",
];
const ON_INTS: [&str; 2] = ["max", "min"];
const ON_ORDERED: [&str; 3] = ["compare", "sorted_idiom", "sorted_distinct_idiom"];

#[derive(Clone)]
pub struct Production {
    pub op: Op,
    pub params: Vec<Type>,
    pub result: Type,
    pub cost: u32,
    pub uses: u64,
    pub is_commutative: bool,
    /// Whether its last argument must be a constant, as a divisor must for the program to be total.
    pub needs_constant: bool,
    pub is_view: bool,
    /// Whether it serves only in scopes whose results are unknown.
    pub is_inverted: bool,
}

/// The user's own functions and constants that can be run, and that the examples do not need.
pub fn definitions_of_spec(problem: &Problem) -> Vec<Component> {
    let defs = &problem.defs;
    let graph = CallGraph::new(defs);
    let in_use = graph.reachable(problem.clauses.iter().map(|clause| clause.formula));
    let is_offered = |func: &FuncId| {
        defs[*func].origin == Origin::User
            && !in_use.contains(func)
            && !problem
                .components
                .iter()
                .any(|component| component.func == *func)
            && graph
                .reachable([*func])
                .iter()
                .all(|&callee| !defs[callee].has_quantifier())
    };
    (0..problem.target.0)
        .map(FuncId)
        .filter(is_offered)
        .map(|func| Component {
            func,
            ty: defs[func].ty(),
        })
        .collect()
}

impl Language {
    /// `collectors` are functions that Seraph has derived from the types, each with its cost.
    pub fn add_productions(&mut self, collectors: &[(FuncId, u32)]) {
        let problem = self.problem.clone();
        let defs = &problem.defs;
        let mut productions = self.operators();
        for &(name, cost) in cost::LIBRARY {
            let Some(func) = defs.built_in(name) else {
                continue;
            };
            let suits = |ty: &Ty| {
                (ty.is_int() || !ON_INTS.contains(&name))
                    && (is_ordered(ty) || !ON_ORDERED.contains(&name))
            };
            let is_view = VIEWS.contains(&name);
            for instance in self.instances(&defs[func].ty(), is_view, suits) {
                productions.push(Production {
                    is_commutative: ON_INTS.contains(&name),
                    is_view,
                    is_inverted: INVERTED.contains(&name),
                    ..self.production(Op::Call(func), cost, &instance)
                });
            }
        }
        for &(func, cost) in collectors {
            productions.push(Production {
                uses: Language::DESCENT,
                ..self.production(Op::Call(func), cost, &defs[func].ty())
            });
        }
        for component in problem
            .components
            .iter()
            .filter(|component| defs[component.func].origin == Origin::User)
        {
            let position = self
                .expected
                .helpers
                .iter()
                .position(|&helper| helper == component.func);
            let is_partner = problem.partners.contains(&component.func);
            let op = if is_partner {
                Op::Partner(component.func)
            } else {
                Op::Call(component.func)
            };
            // Within one `let rec`, a function has one type.
            let instances = if is_partner {
                vec![component.ty.clone()]
            } else {
                self.instances(&component.ty, true, |_| true)
            };
            for instance in instances {
                productions.push(Production {
                    uses: position.map_or(0, |position| 1 << (32 + position)) | Language::DESCENT,
                    is_inverted: is_partner,
                    ..self.production(op.clone(), cost::NEARBY, &instance)
                });
            }
        }
        self.add_constructors(&mut productions);
        self.productions = productions.into();
    }

    pub fn retain_productions(&mut self, is_kept: impl Fn(&Op) -> bool) {
        self.productions = self
            .productions
            .iter()
            .filter(|production| is_kept(&production.op))
            .cloned()
            .collect();
    }

    fn production(&mut self, op: Op, cost: u32, ty: &Ty) -> Production {
        let (params, result) = ty.uncurry();
        let takes_a_list = params.iter().any(|param| param.is_data(DataId::LIST));
        Production {
            op,
            params: params.iter().map(|param| self.intern(param)).collect(),
            result: self.intern(&result),
            cost,
            uses: if takes_a_list { Language::WALK } else { 0 },
            is_commutative: false,
            needs_constant: false,
            is_view: false,
            is_inverted: false,
        }
    }

    fn operators(&mut self) -> Vec<Production> {
        use Prim::{Add, And, Div, Eq, Le, Lt, Mod, Mul, Ne, Not, Or, Sub};
        let mut productions = Vec::new();
        for prim in [Add, Sub, Mul, Div, Mod, Eq, Lt, Le, Ne, Not, And, Or] {
            let (params, result) = prim.signature();
            let suits = |ty: &Ty| {
                if matches!(prim, Eq | Ne) {
                    !ty.is_bool()
                } else {
                    is_ordered(ty)
                }
            };
            for instance in self.instances(&Ty::function(&params, result), false, suits) {
                let surcharge = if matches!(prim, Lt | Le) && instance.args()[0].is_text() {
                    cost::ORDER_OF_WORDS
                } else {
                    0
                };
                productions.push(Production {
                    is_commutative: matches!(prim, Add | Mul | Eq | Ne | And | Or),
                    needs_constant: matches!(prim, Div | Mod),
                    ..self.production(Op::Prim(prim), cost::of_prim(prim) + surcharge, &instance)
                });
            }
        }
        productions
    }

    /// The constructors of the result and of its parts, and calls of function parameters.
    fn add_constructors(&mut self, productions: &mut Vec<Production>) {
        let defs = self.problem.defs.clone();
        for ty in defs.visible_parts(self.problem.result_type()) {
            for (ctor, fields) in defs
                .variants(&ty)
                .into_iter()
                .filter(|(_, fields)| !fields.is_empty() && !defs.is_opaque(&ty))
            {
                productions.push(Production {
                    is_inverted: true,
                    ..self.production(
                        Op::Ctor(ctor),
                        cost::of_ctor(&defs, ctor),
                        &Ty::function(&fields, ty.clone()),
                    )
                });
            }
        }
        let record = self.problem.result_type().clone();
        if let Some(ctor) = defs.product(&record).filter(|ctor| ctor.is_record()) {
            for (index, field) in defs.fields(ctor, &record).into_iter().enumerate() {
                let ty = Ty::function(&[record.clone(), field], record.clone());
                productions.push(Production {
                    is_inverted: true,
                    ..self.production(Op::Update(ctor, index), 1, &ty)
                });
            }
        }
        for ty in self.types.clone().into_iter().filter(Ty::is_function) {
            productions.push(self.production(
                Op::Apply,
                1,
                &Ty::function(std::slice::from_ref(&ty), ty.clone()),
            ));
        }
    }

    /// The instances of a function type that take, and unless `gives_any` give, enumerated types.
    fn instances(&self, ty: &Ty, gives_any: bool, suits: impl Fn(&Ty) -> bool) -> Vec<Ty> {
        let holds_function = |ty: &Ty| self.defs().parts(ty).iter().any(Ty::is_function);
        let choices: Vec<&Ty> = self
            .types
            .iter()
            .take(self.enumerated)
            .filter(|ty| suits(ty) && !holds_function(ty))
            .collect();
        let mut substitutions = vec![Substitution::default()];
        for var in ty.vars().into_iter().take(MAX_TYPE_VARIABLES) {
            let extend = |known: &Substitution| -> Vec<Substitution> {
                choices
                    .iter()
                    .map(|&choice| {
                        known
                            .clone()
                            .into_iter()
                            .chain([(var, choice.clone())])
                            .collect()
                    })
                    .collect()
            };
            substitutions = substitutions.iter().flat_map(extend).collect();
        }
        let is_enumerated = |ty: &Ty| {
            self.types
                .get_index_of(ty)
                .is_some_and(|index| index < self.enumerated)
        };
        let is_usable = |instance: &Ty| {
            let (params, result) = instance.uncurry();
            params.iter().all(is_enumerated) && (gives_any || is_enumerated(&result))
        };
        substitutions
            .iter()
            .map(|substitution| ty.ground(substitution))
            .filter(is_usable)
            .collect()
    }
}

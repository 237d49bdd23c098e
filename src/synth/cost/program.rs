//! The description length of a whole program: its code, and what it is expected to use and does not.

use super::{
    BRANCH, DEFINITION, FEW_HELPERS, LOOK_AHEAD, NEARBY, NO_DESCENT, RECURSION, UNUSED_HELPER,
    UNUSED_IN_SCOPE, UNUSED_PARAMETER, UNUSED_SUBTREE, VARIABLE, is_tree, of_ctor, of_library,
    of_literal, of_prim,
};
use crate::lang::{
    Arm, CallGraph, CtorId, DataId, Definitions, Expr, ExprKind, FuncId, Origin, Pattern, Ty,
};
use crate::spec::{Problem, Totality};

/// The description length of a program.
#[derive(Clone, Copy, Debug)]
pub struct Length {
    pub bits: u32,
    /// How many of them the search was free to choose. It read the others off the outputs.
    pub freedom: u32,
    /// What it leaves out that people seldom do.
    pub omission: Option<&'static str>,
}

/// What a program for `problem` is expected to use, and what it costs not to.
pub struct Expectations {
    pub per_parameter: u32,
    pub helpers: Vec<FuncId>,
    for_no_descent: u32,
    for_no_walk: u32,
}

/// What a program leaves out of its [`Expectations`].
#[derive(Clone, Copy)]
pub struct Unused {
    pub parameters: u32,
    pub helpers: u32,
    /// It does not go down a tree.
    pub descent: bool,
    /// It does not go along a list.
    pub walk: bool,
}

impl Expectations {
    pub fn of(problem: &Problem) -> Expectations {
        let defs = &problem.defs;
        let formulas = problem.clauses.iter().map(|clause| clause.formula);
        let graph = CallGraph::new(defs);
        let in_use = graph.reachable(formulas);
        let mut helpers: Vec<FuncId> = problem
            .components
            .iter()
            .map(|component| component.func)
            .collect();
        // The function around a hole is there to be called, if nothing else calls it.
        let is_awaited =
            |func: &FuncId| problem.partners.contains(func) && !graph.is_recursive(*func);
        helpers.retain(|func| {
            defs[*func].origin == Origin::User && (!in_use.contains(func) || is_awaited(func))
        });
        if helpers.len() > FEW_HELPERS {
            helpers.clear();
        }
        let params = problem.signature().param_types();
        let is_hole = problem.totality == Totality::Unclaimed;
        let descends = if is_hole {
            // Of several holes in one function, some may be base cases.
            let is_last = |&func: &FuncId| problem.unwritten_below(func).len() == 1;
            helpers.iter().any(|func| is_awaited(func) && is_last(func))
        } else {
            params.iter().any(|ty| is_tree(defs, ty))
        };
        let judges_a_list = !is_hole
            && problem.result_type().is_bool()
            && params.iter().any(|ty| ty.is_data(DataId::LIST));
        Expectations {
            per_parameter: if is_hole {
                UNUSED_IN_SCOPE
            } else {
                UNUSED_PARAMETER
            },
            helpers,
            for_no_descent: NO_DESCENT * u32::from(descends),
            for_no_walk: NO_DESCENT * u32::from(judges_a_list),
        }
    }

    pub fn penalty(&self, unused: Unused) -> u32 {
        self.per_parameter * unused.parameters
            + UNUSED_HELPER * unused.helpers
            + self.for_no_descent * u32::from(unused.descent)
            + self.for_no_walk * u32::from(unused.walk)
    }

    /// The length of a program whose code costs `code`, of which the search chose `chosen`.
    pub fn length(&self, code: u32, chosen: u32, unused: Unused) -> Length {
        let omission = if self.per_parameter == UNUSED_PARAMETER && unused.parameters > 0 {
            Some("the program ignores a parameter")
        } else if self.for_no_descent > 0 && unused.descent || self.for_no_walk > 0 && unused.walk {
            Some("the program looks no deeper than the top of its argument")
        } else {
            None
        };
        Length {
            bits: code + self.penalty(unused),
            freedom: code.min(chosen) + self.penalty(unused),
            omission,
        }
    }
}

/// The description length of the program in `written`, which solves `problem`.
pub fn of_program(problem: &Problem, written: &Problem) -> Length {
    let expected = Expectations::of(problem);
    let graph = CallGraph::new(&written.defs);
    let used = graph.reachable([written.target]);
    let is_new = |func: FuncId| func.0 as usize >= problem.defs.funcs.len();
    let bodies = used
        .iter()
        .filter(|&&func| func == written.target || is_new(func));
    let mut code: u32 = bodies
        .map(|&func| of_expr(written, &written.defs[func].body))
        .sum();
    let definitions = used
        .iter()
        .filter(|&&func| is_new(func) && written.defs[func].origin == Origin::User);
    code += DEFINITION * definitions.count() as u32;
    if graph.is_recursive(written.target) {
        // The type gives a recursion its first match.
        code = code.saturating_sub(BRANCH) + UNUSED_SUBTREE * unmatched_operators(written);
    }
    let target = written.signature();
    let parameters =
        (0..target.params.len()).filter(|&position| !reads(written, &target.body, position));
    let helpers = expected
        .helpers
        .iter()
        .filter(|helper| !used.contains(helper));
    let is_flat = !used.iter().any(|&func| graph.is_recursive(func));
    let unused = Unused {
        parameters: parameters.count() as u32,
        helpers: helpers.count() as u32,
        descent: is_flat,
        walk: is_flat,
    };
    expected.length(code, code, unused)
}

/// How many constructors of the parameters' trees have subtrees that no pattern gets at.
fn unmatched_operators(written: &Problem) -> u32 {
    fn names(pattern: &Pattern, wanted: CtorId) -> bool {
        match pattern {
            Pattern::Ctor(ctor, parts) => {
                *ctor == wanted || parts.iter().any(|part| names(part, wanted))
            }
            Pattern::Or(options) => options.iter().any(|option| names(option, wanted)),
            Pattern::Bind(_, inner) => names(inner, wanted),
            Pattern::Any | Pattern::Int(_) => false,
        }
    }
    let (defs, target) = (&written.defs, written.signature());
    let is_matched = |ctor| {
        target.body.contains(&|part| {
            matches!(&part.kind, ExprKind::Match(_, arms) if arms.iter().any(|arm| names(&arm.pattern, ctor)))
        })
    };
    let unmatched = |tree: &Ty| {
        let variants = defs.variants(tree).into_iter();
        variants
            .filter(|(ctor, fields)| fields.contains(tree) && !is_matched(*ctor))
            .count() as u32
    };
    let types = target.param_types();
    types
        .iter()
        .filter(|ty| is_tree(defs, ty))
        .map(unmatched)
        .sum()
}

/// Whether the parameter at `position` is read, other than to be passed on unchanged.
fn reads(problem: &Problem, expr: &Expr, position: usize) -> bool {
    let param = Some(problem.signature().params[position]);
    let is_recursion = expr.callee() == Some(problem.target);
    let mut children = expr.children().into_iter().enumerate();
    expr.as_var() == param
        || children.any(|(index, child)| {
            !(is_recursion && index == position && child.as_var() == param)
                && reads(problem, child, position)
        })
}

fn of_expr(problem: &Problem, expr: &Expr) -> u32 {
    let defs = &problem.defs;
    if let Some(literal) = expr.as_literal() {
        return of_literal(&literal);
    }
    let children = expr.children().into_iter();
    let (own, is_variable_free) = match &expr.kind {
        ExprKind::Var(_) => (VARIABLE, false),
        ExprKind::Int(_) | ExprKind::Unwritten | ExprKind::Field(..) => (0, false),
        ExprKind::Ctor(ctor, _) => (of_ctor(defs, *ctor), false),
        ExprKind::Prim(prim, _) => (of_prim(*prim), false),
        ExprKind::Apply(..) => (1, false),
        ExprKind::Quantified(..) => (DEFINITION, false),
        ExprKind::Match(subject, arms) => {
            let arms_cost: u32 = arms
                .iter()
                .map(|arm| of_arm(problem, &subject.ty, arm))
                .sum();
            (BRANCH * u32::from(arms.len() > 1) + arms_cost, false)
        }
        ExprKind::Call(func, _) | ExprKind::Closure(func, _) => match defs[*func].origin {
            _ if *func == problem.target => (RECURSION, true),
            Origin::User => (NEARBY, false),
            Origin::Library => (of_library(&defs[*func].name), false),
            Origin::Operator(prim) => (of_prim(prim), false),
            Origin::Lambda { .. } => (0, true),
        },
    };
    let paid = children.filter(|child| !is_variable_free || child.as_var().is_none());
    own + paid.map(|child| of_expr(problem, child)).sum::<u32>()
}

/// What the pattern and the guard of an arm add to a plain match.
fn of_arm(problem: &Problem, subject: &Ty, arm: &Arm) -> u32 {
    let guard = BRANCH * u32::from(arm.guard.is_some());
    let recurses = arm
        .body
        .contains(&|part| part.callee() == Some(problem.target));
    guard + of_pattern(&problem.defs, &arm.pattern, subject, recurses)
}

/// What the patterns of the fields add: each that can fail is a further match.
fn of_pattern(defs: &Definitions, pattern: &Pattern, subject: &Ty, recurses: bool) -> u32 {
    let (ctor, fields) = match pattern {
        Pattern::Ctor(ctor, fields) => (*ctor, fields),
        Pattern::Bind(_, inner) => return of_pattern(defs, inner, subject, false),
        Pattern::Any | Pattern::Int(_) | Pattern::Or(_) => return 0,
    };
    let field = |(pattern, ty): (&Pattern, Ty)| match pattern {
        Pattern::Any if recurses && ty == *subject => UNUSED_SUBTREE,
        _ if pattern.is_irrefutable() => 0,
        _ => {
            BRANCH / 2
                + LOOK_AHEAD * u32::from(ty == *subject)
                + of_pattern(defs, pattern, &ty, recurses)
        }
    };
    fields
        .iter()
        .zip(defs.fields(ctor, subject))
        .map(field)
        .sum()
}

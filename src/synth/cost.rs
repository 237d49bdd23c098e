//! The cost model: a program costs its description length, in bits.
//!
//! A symbol costs by how seldom people use it, and a constant by its digits or characters. So a
//! table of outputs costs as much as the outputs do. The weights are estimates, and not fitted.

use crate::lang::{
    Arm, CallGraph, CtorId, Definitions, Expr, ExprKind, FuncId, Head, Literal, Origin, Pattern,
    Prim, Store, Ty, TyCon, Value,
};
use crate::spec::{Problem, Totality};

pub const VARIABLE: u32 = 2;
pub const BRANCH: u32 = 4;
const RECURSION: u32 = 2;
/// A function or a value that the user has defined, or a literal that the user has written.
pub const NEARBY: u32 = 3;
/// A library function that [`LIBRARY`] does not list.
const UNLISTED: u32 = 4;
/// A function that the program defines for itself.
const DEFINITION: u32 = 6;

/// People use what they ask for, so it counts against a program to leave these out.
pub const UNUSED_PARAMETER: u32 = 12;
pub const UNUSED_HELPER: u32 = 5;
/// Of more helpers than these, none is expected.
pub const FEW_HELPERS: usize = 5;
/// A function of a tree that looks only at its top.
const NO_DESCENT: u32 = 6;
pub const UNUSED_SUBTREE: u32 = 4;
/// A match on the tail of what has just been matched, where a recursion would serve for any length.
pub const LOOK_AHEAD: u32 = 4;
/// The order of words is seldom what a program is about, unless it sorts them.
pub const ORDER_OF_WORDS: u32 = 4;
/// The parameters of a hole are all that is in scope, and it needs few of them.
const UNUSED_IN_SCOPE: u32 = 2;

/// The library functions that a program from examples may use, each with its cost.
#[rustfmt::skip]
pub const LIBRARY: &[(&str, u32)] = &[
    ("max", 4), ("min", 4), ("abs", 5), ("quotient_idiom", 6), ("remainder_idiom", 8), ("is_even_idiom", 6),
    ("is_multiple_idiom", 6),
    ("sum_idiom", 3), ("product_idiom", 6), ("maximum_idiom", 4), ("minimum_idiom", 5),
    ("digits_idiom", 7), ("of_digits_idiom", 7), ("range_idiom", 6),
    ("between_idiom", 6), ("divisors_idiom", 8), ("gcd_idiom", 8), ("power_idiom", 8), ("compare", 8),
    ("List.length", 3), ("List.rev", 4), ("List.append", 3), ("List.concat", 3), ("List.mem", 3),
    ("List.assoc_opt", 3), ("List.mem_assoc", 5), ("List.remove_assoc", 7),
    ("take_idiom", 6), ("drop_idiom", 6), ("drop_last_idiom", 7), ("last_idiom", 4), ("item_at_idiom", 4),
    ("sorted_idiom", 5), ("sorted_distinct_idiom", 6), ("distinct_idiom", 4), ("somes_idiom", 4),
    ("occurrences_idiom", 6), ("index_of_idiom", 6), ("replicate_idiom", 7),
    ("indexed_idiom", 3), ("zip_idiom", 4), ("neighbours_idiom", 7), ("prefixes_idiom", 8),
    ("suffixes_idiom", 8), ("runs_idiom", 7), ("chunks_idiom", 7), ("transpose_idiom", 7),
    ("Option.value", 3), ("Option.is_some", 4), ("Option.to_list", 6),
    ("^", 2), ("String.length", 3), ("String.concat", 3), ("String.split_on_char", 4), ("words_idiom", 7),
    ("String.uppercase_ascii", 4), ("String.lowercase_ascii", 4), ("String.capitalize_ascii", 4), ("String.trim", 4),
    ("String.contains", 4), ("String.starts_with", 4), ("String.ends_with", 5),
    ("string_of_int", 2), ("int_of_string_opt", 5), ("string_of_char_idiom", 4),
    ("first_chars_idiom", 4), ("without_first_idiom", 4), ("last_chars_idiom", 6), ("without_last_idiom", 6),
    ("before_first_idiom", 4), ("after_first_idiom", 5), ("before_last_idiom", 5), ("after_last_idiom", 5),
    ("repeat_idiom", 6), ("pad_left_idiom", 6), ("pad_right_idiom", 7),
    ("chars_idiom", 3), ("of_chars_idiom", 3),
    ("Char.uppercase_ascii", 5), ("Char.lowercase_ascii", 5), ("Char.code", 5), ("char_of_code_idiom", 4), ("digit_value_idiom", 7),
    ("is_digit_idiom", 4), ("is_uppercase_idiom", 5), ("is_lowercase_idiom", 6), ("is_letter_idiom", 5),
    ("is_vowel_idiom", 7),
];

pub fn of_library(name: &str) -> u32 {
    let listed = LIBRARY.iter().find(|(listed, _)| *listed == name);
    listed.map_or(UNLISTED, |&(_, cost)| cost)
}

pub fn of_prim(prim: Prim) -> u32 {
    match prim {
        Prim::Not => 2,
        Prim::Add | Prim::Sub | Prim::Eq | Prim::Lt | Prim::Gt | Prim::And | Prim::Or => 3,
        Prim::Mul | Prim::Div | Prim::Mod | Prim::Ne | Prim::Le | Prim::Ge | Prim::Implies => 4,
    }
}

pub fn of_ctor(defs: &Definitions, ctor: CtorId) -> u32 {
    match defs.siblings(ctor).len() {
        1 => 1,
        2 => 2,
        _ => 3,
    }
}

pub fn of_int(number: i64) -> u32 {
    let digits = u64::BITS - number.unsigned_abs().leading_zeros();
    match number {
        0 | 1 => 2,
        2 => 4,
        -1 | 10 => 5,
        3..=5 | 100 => 6,
        // The units of time, and a thousand.
        7 | 12 | 24 | 60 | 1000 => 7,
        _ if number < 0 => 3 + of_int(number.saturating_neg()),
        _ if number % 10 == 0 => 2 + of_int(number / 10).max(6),
        _ => 2 + digits + digits / 2 + u32::from(number % 5 != 0),
    }
}

pub fn of_literal(literal: &Literal) -> u32 {
    match literal {
        Literal::Int(number) => i64::try_from(number).map_or(2 * number.bits() as u32, of_int),
        Literal::Char(code) if code.is_ascii_alphanumeric() => 8,
        Literal::Char(_) => 4,
        Literal::Text(bytes) => {
            let letters = bytes.iter().filter(|code| code.is_ascii_alphanumeric());
            2 + 2 * bytes.len() as u32 + letters.count() as u32
        }
    }
}

/// What it costs to spell a value out.
pub fn of_value(defs: &Definitions, store: &Store, value: Value) -> u32 {
    if let Some(literal) = store.as_literal(value) {
        return of_literal(&literal);
    }
    let own = match store.head(value) {
        Head::Ctor(ctor) => of_ctor(defs, ctor),
        _ => DEFINITION,
    };
    let fields = store.children(value).iter();
    own + fields
        .map(|&field| of_value(defs, store, field))
        .sum::<u32>()
}

/// Whether it is a recursive type of the user's, other than the Peano numbers.
pub fn is_tree(defs: &Definitions, ty: &Ty) -> bool {
    matches!(ty.con(), Some(TyCon::Data(id)) if !id.is_builtin())
        && defs.is_recursive(ty)
        && !defs.is_opaque(ty)
        && defs.peano(ty).is_none()
}

/// What a program for `problem` is expected to use, and what it costs not to.
pub struct Expectations {
    pub per_parameter: u32,
    pub helpers: Vec<FuncId>,
    pub for_no_descent: u32,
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
        let takes_a_tree = problem
            .signature()
            .param_types()
            .iter()
            .any(|ty| is_tree(defs, ty));
        let is_hole = problem.totality == Totality::Unclaimed;
        Expectations {
            per_parameter: if is_hole {
                UNUSED_IN_SCOPE
            } else {
                UNUSED_PARAMETER
            },
            helpers,
            for_no_descent: if takes_a_tree && !is_hole {
                NO_DESCENT
            } else {
                0
            },
        }
    }
}

/// The description length of the program in `written`, which solves `problem`.
pub fn of_program(problem: &Problem, written: &Problem) -> u32 {
    let expected = Expectations::of(problem);
    let used = CallGraph::new(&written.defs).reachable([written.target]);
    let is_new = |func: FuncId| func.0 as usize >= problem.defs.funcs.len();
    let bodies = used
        .iter()
        .filter(|&&func| func == written.target || is_new(func));
    let code: u32 = bodies
        .map(|&func| of_expr(written, &written.defs[func].body))
        .sum();
    let definitions = used
        .iter()
        .filter(|&&func| is_new(func) && written.defs[func].origin == Origin::User);
    let target = written.signature();
    let unused_params =
        (0..target.params.len()).filter(|&position| !reads(written, &target.body, position));
    let unused_helpers = expected
        .helpers
        .iter()
        .filter(|helper| !used.contains(helper));
    let graph = CallGraph::new(&written.defs);
    // The type gives a recursion its first match.
    let code = if graph.is_recursive(written.target) {
        code.saturating_sub(BRANCH)
    } else {
        code + expected.for_no_descent
            * u32::from(!used.iter().any(|&func| graph.is_recursive(func)))
    };
    code + DEFINITION * definitions.count() as u32
        + expected.per_parameter * unused_params.count() as u32
        + UNUSED_HELPER * unused_helpers.count() as u32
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

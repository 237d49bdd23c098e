//! Code that goes into the user's own file, under the names that things have there.

use super::matching::ends_in_match;
use super::{Level, definitions};
use crate::emit::layout::{Doc, joined};
use crate::emit::module::{Module, Scope};
use crate::lang::{Definitions, Expr, ExprKind, Func, FuncId, Origin, Var, first_free};
use crate::syntax::survey;

pub struct Surroundings<'a> {
    pub scope: &'a survey::Scope,
    /// Variables whose names are expressions that need parentheses as a `let` does.
    pub open: &'a [Var],
    pub width: usize,
}

/// The body of a function whose parameters are the variables in scope.
pub fn body_in_place(defs: &Definitions, func: FuncId, around: &Surroundings) -> String {
    written(defs.clone(), func, around, |scope| {
        scope.ocaml(&scope.func.body, Level::Open)
    })
}

/// Likewise as a local `let rec` and a call of it, for a function that cannot name itself.
pub fn local_function_in_place(defs: &Definitions, func: FuncId, around: &Surroundings) -> String {
    written(defs.clone(), func, around, |scope| {
        let call = Expr::call(func, scope.func.param_exprs(), scope.func.body.ty.clone());
        let definition = definitions(scope.module, &[func], &[]);
        joined![definition, "\nin\n", scope.ocaml(&call, Level::Open)]
    })
}

/// Like [`body_in_place`], for a function that `defs` lack.
pub fn expression_in_place(defs: &Definitions, func: Func, around: &Surroundings) -> String {
    let mut defs = defs.clone();
    let func = defs.add_func(func);
    body_in_place(&defs, func, around)
}

/// Likewise for code that other arms may follow.
pub fn arm_body_in_place(defs: &Definitions, func: Func, around: &Surroundings) -> String {
    let is_greedy = ends_in_match(&func.body) || around.open.iter().any(|&it| func.body.uses(it));
    let code = expression_in_place(defs, func, around);
    if is_greedy || code.contains('\n') {
        format!("({})", code.replace('\n', "\n    "))
    } else {
        code
    }
}

/// The first arm of a body that is a match, from its pattern on.
pub fn arm_in_place(defs: &Definitions, func: Func, around: &Surroundings) -> String {
    let mut defs = defs.clone();
    let func = defs.add_func(func);
    let arm = written(defs, func, around, |scope| match &scope.func.body.kind {
        ExprKind::Match(_, arms) => Doc::concat(arms.first().map(|arm| scope.arm(arm))),
        _ => Doc::nil(),
    });
    arm.trim_start_matches("| ").to_owned()
}

/// What `write` gives, after a local definition of each function in it that the file lacks.
fn written(
    mut defs: Definitions,
    root: FuncId,
    around: &Surroundings,
    write: impl Fn(&Scope) -> Doc,
) -> String {
    let helpers = name_as_in_scope(&mut defs, root, around.scope);
    let mut module = Module::in_place(defs, root);
    let functions = around.scope.functions.iter();
    module.captures = functions.map(|it| (it.func, it.captures.len())).collect();
    let text_of = |&var: &Var| module.defs[root].local(var).name.clone();
    module.open_texts = around.open.iter().map(text_of).collect();
    let mut groups: Vec<Vec<FuncId>> = Vec::new();
    for &helper in helpers.iter().rev() {
        let mut cycle = module.graph.cycle(helper);
        cycle.retain(|member| helpers.contains(member));
        if !groups.concat().contains(&helper) {
            groups.insert(
                0,
                if cycle.is_empty() {
                    vec![helper]
                } else {
                    cycle
                },
            );
        }
    }
    let mut scope = Scope::new(&module, root);
    for &param in &scope.func.params {
        scope.keep(param);
    }
    let helpers = groups
        .iter()
        .map(|group| local(definitions(&module, group, &[])));
    Doc::lines(helpers.chain([write(&scope)])).render(around.width)
}

/// A definition with its `in`. A short one takes one line, so as not to bury the code that uses it.
fn local(definition: Doc) -> Doc {
    const LONGEST_LINE: usize = 120;
    let flat = definition.flat();
    let line = flat
        .lines()
        .map(str::trim)
        .collect::<Vec<_>>()
        .join(" ")
        .replace("with | ", "with ");
    if line.len() <= LONGEST_LINE && !line.contains('"') {
        joined![line, " in"]
    } else {
        joined![definition, "\nin"]
    }
}

/// Renames functions and constructors as the scope calls them. Gives the user's functions that
/// `root` needs and the scope lacks, callees first, each under a name that hides nothing.
fn name_as_in_scope(defs: &mut Definitions, root: FuncId, scope: &survey::Scope) -> Vec<FuncId> {
    let rename = |defs: &mut Definitions, func: FuncId, name: String| {
        defs.replace_func(
            func,
            Func {
                name,
                ..defs[func].clone()
            },
        );
    };
    let last = |defs: &Definitions, func: FuncId| {
        defs[func]
            .name
            .rsplit('.')
            .next()
            .unwrap_or_default()
            .to_owned()
    };
    let own_name = last(defs, root);
    rename(defs, root, own_name);
    for function in scope.functions.iter().rev() {
        rename(defs, function.func, function.name.clone());
    }
    for (path, ctor) in scope.constructors.iter().filter(|it| !it.0.is_empty()) {
        let declared = &mut defs.ctors[ctor.index()];
        declared.name.insert_str(0, path);
        for label in declared.labels.iter_mut().filter(|_| ctor.is_record()) {
            label.insert_str(0, path);
        }
    }
    let mut helpers = Vec::new();
    find_helpers(defs, root, scope, &mut vec![root], &mut helpers);
    let variables = scope.variables.iter().map(|it| it.name.clone());
    let mut taken: Vec<String> = variables.chain([defs[root].name.clone()]).collect();
    for &helper in &helpers {
        let name = first_free(&[&last(defs, helper)], |name| {
            taken.iter().any(|it| it == name)
        });
        taken.push(name.clone());
        rename(defs, helper, name);
    }
    helpers
}

fn find_helpers(
    defs: &Definitions,
    func: FuncId,
    scope: &survey::Scope,
    seen: &mut Vec<FuncId>,
    found: &mut Vec<FuncId>,
) {
    for &callee in defs.callees(func).iter() {
        // A program may repeat a definition of its spec.
        let is_named = |it: &survey::Function| {
            it.name == defs[callee].name && defs[it.func].params.len() == defs[callee].params.len()
        };
        let is_defined = match defs[callee].origin {
            Origin::User => scope.functions.iter().any(is_named),
            Origin::Lambda { .. } => false,
            Origin::Library | Origin::Operator(_) => true,
        };
        if !is_defined && !seen.contains(&callee) {
            seen.push(callee);
            find_helpers(defs, callee, scope, seen, found);
            found.extend(Some(callee).filter(|&it| defs[it].origin == Origin::User));
        }
    }
}

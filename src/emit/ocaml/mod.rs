//! OCaml.

mod expressions;
mod matching;

use num_bigint::BigInt;

use super::module::{Module, Naming, Scope, specialised};
use super::{Written, hang};
use crate::lang::{CtorId, DataId, Definitions, FuncId, Literal, Origin, Ty, TypeNames};
use crate::spec::Problem;
use crate::syntax::is_ocaml_keyword;
use heck::ToUpperCamelCase;

const WIDTH: usize = 72;

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    /// `match`, `let` and `fun`, which take all that follows.
    Open,
    If,
    Or,
    And,
    Compare,
    Append,
    Cons,
    Sum,
    Product,
    Apply,
    Atom,
}

fn module(problem: &Problem) -> Module {
    let ty = |name: &str| {
        if is_ocaml_keyword(name) || ["int", "bool", "unit", "char", "string"].contains(&name) {
            format!("{name}_")
        } else {
            name.to_owned()
        }
    };
    let value = |name: &str| {
        if is_ocaml_keyword(name) || name == "not" {
            format!("{name}_")
        } else {
            name.to_owned()
        }
    };
    // Within one `let rec`, a function has one type.
    let problem = specialised(problem, &|usage| {
        usage.graph.cycle(usage.caller).contains(&usage.callee)
    });
    let naming = Naming {
        value,
        ty,
        ctor: str::to_owned,
        has_one_type_namespace: false,
        has_library: true,
    };
    let mut module = Module::new(&problem, &naming, |func| func.origin == Origin::User);
    qualify_hidden_builtins(&mut module.defs);
    part_labels(&mut module);
    module
}

/// The file's own types come first, and may take the names of the library's.
fn qualify_hidden_builtins(defs: &mut Definitions) {
    let library = (DataId::LIST.0..defs.datas.len() as u32)
        .map(DataId)
        .filter(|&id| defs[id].origin == Origin::Library);
    for id in library.collect::<Vec<_>>() {
        let name = defs[id].name.clone();
        let home = name
            .split_once('.')
            .map_or(name.to_upper_camel_case(), |(module, _)| module.to_owned());
        if defs.datas.iter().filter(|data| data.name == name).count() > 1 {
            defs.datas[id.0 as usize].name = format!("{home}.t");
        }
        for ctor in defs[id].ctors.clone() {
            if name.contains('.')
                || defs
                    .ctors
                    .iter()
                    .filter(|other| other.name == defs[ctor].name)
                    .count()
                    > 1
            {
                defs.ctors[ctor.index()].name = format!("{home}.{}", defs[ctor].name);
            }
        }
    }
}

/// Marks the records that share a label with another, so that their uses are annotated.
fn part_labels(module: &mut Module) {
    let records: Vec<CtorId> = module
        .types
        .concat()
        .into_iter()
        .flat_map(|id| module.defs[id].ctors.clone())
        .filter(|ctor| ctor.is_record())
        .collect();
    let shares = |a: CtorId, b: CtorId| {
        a != b
            && module.defs[a]
                .labels
                .iter()
                .any(|label| module.defs[b].labels.contains(label))
    };
    module.ambiguous_records = records
        .iter()
        .copied()
        .filter(|&a| records.iter().any(|&b| shares(a, b)))
        .collect();
}

fn has_literal_beyond_63_bits(module: &Module) -> bool {
    let is_large = |number: &BigInt| i64::try_from(number * 2).is_err();
    let mut written = module
        .graph
        .reachable(module.funcs.concat())
        .into_iter()
        .map(|func| &module.defs[func]);
    written.any(|func| {
        func.origin != Origin::Library
            && func
                .body
                .literals()
                .iter()
                .any(|literal| matches!(literal, Literal::Int(number) if is_large(number)))
    })
}

pub fn file(problem: &Problem) -> Written {
    let module = module(problem);
    if has_literal_beyond_63_bits(&module) {
        return Err("an integer beyond 63 bits");
    }
    let types = module.types.iter().map(|group| {
        format!(
            "type {}",
            group
                .iter()
                .map(|&id| data(&module, id))
                .collect::<Vec<_>>()
                .join("\nand ")
        )
    });
    let funcs = module
        .funcs
        .iter()
        .map(|group| definitions(&module, group, &problem.roots()));
    Ok(types.chain(funcs).collect::<Vec<_>>().join("\n\n") + "\n")
}

pub fn target(problem: &Problem) -> String {
    definitions(&module(problem), &[problem.target], &[problem.target])
}

/// The body of the target, for a hole in a file that has the functions before `first_new` under
/// these names.
pub fn in_place(problem: &Problem, first_new: FuncId, names: &[(String, FuncId)]) -> String {
    let module = Module::in_place(problem, names);
    let mut scope = Scope::new(&module, problem.target);
    for &param in &scope.func.params {
        scope.keep(param);
    }
    let mut helpers = module.graph.reachable([problem.target]);
    helpers.retain(|&func| func >= first_new && module.defs[func].origin == Origin::User);
    let helpers: String = helpers
        .into_iter()
        .map(|helper| definitions(&module, &[helper], &[]) + "\nin\n")
        .collect();
    helpers + &scope.ocaml(&scope.func.body, Level::Open)
}

fn data(module: &Module, id: DataId) -> String {
    let defs = &module.defs;
    let mut names = TypeNames::default();
    let head = names.show_applied(
        defs,
        &defs[id].name,
        &defs[id]
            .params
            .iter()
            .map(|&var| Ty::Var(var))
            .collect::<Vec<_>>(),
    );
    let variant = |&ctor: &CtorId| {
        let fields: Vec<String> = defs[ctor]
            .fields
            .iter()
            .map(|field| names.show_atom(defs, field))
            .collect();
        let labelled: Vec<String> = defs[ctor]
            .labels
            .iter()
            .zip(&fields)
            .map(|(label, ty)| format!("{label} : {ty}"))
            .collect();
        if ctor.is_record() {
            format!("{{ {} }}", labelled.join("; "))
        } else if !labelled.is_empty() {
            format!("{} of {{ {} }}", defs[ctor].name, labelled.join("; "))
        } else if fields.is_empty() {
            defs[ctor].name.clone()
        } else {
            format!("{} of {}", defs[ctor].name, fields.join(" * "))
        }
    };
    let variants: Vec<String> = defs[id].ctors.iter().map(variant).collect();
    let line = format!("{head} = {}", variants.join(" | "));
    if line.len() <= WIDTH || defs[id].ctors[0].is_record() {
        line
    } else {
        format!("{head} =\n  | {}", variants.join("\n  | "))
    }
}

fn definitions(module: &Module, group: &[FuncId], targets: &[FuncId]) -> String {
    let one = |&id: &FuncId| {
        let func = &module.defs[id];
        let mut scope = Scope::new(module, id);
        let mut names = TypeNames::default();
        let mut head = func.name.clone();
        for &param in &func.params {
            let name = scope.declare(param);
            let ty = names.show(&module.defs, &func.local(param).ty);
            head += &if targets.contains(&id) {
                format!(" ({name} : {ty})")
            } else {
                format!(" {name}")
            };
        }
        head += &if targets.contains(&id) {
            format!(" : {} =", names.show(&module.defs, &func.body.ty))
        } else {
            " =".to_owned()
        };
        continued(head, &scope.ocaml(&func.body, Level::Open), 2)
    };
    let keyword = if module.graph.is_recursive(group[0]) {
        "let rec"
    } else {
        "let"
    };
    format!(
        "{keyword} {}",
        group.iter().map(one).collect::<Vec<_>>().join("\n\nand ")
    )
}

/// `head` and `body` on one line if they fit, or else the body indented below.
fn continued(head: String, body: &str, indent: usize) -> String {
    if body.contains('\n') || head.len() + body.len() >= WIDTH {
        hang(&format!("{head}\n{body}"), indent)
    } else {
        format!("{head} {body}")
    }
}

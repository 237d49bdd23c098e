//! OCaml.

mod expressions;
pub mod in_place;
mod matching;

use num_bigint::BigInt;

use super::Written;
use super::layout::{Doc, joined};
use super::module::{Module, Naming, Scope, specialised};
use crate::lang::{CtorId, DataId, Definitions, FuncId, Literal, Origin, Ty, TypeNames};
use crate::spec::Problem;
use crate::syntax::is_ocaml_keyword;
use heck::ToUpperCamelCase;

const WIDTH: usize = 80;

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
    let declaration = |group: &Vec<DataId>| {
        joined![
            "type ",
            Doc::join(group.iter().map(|&id| data(&module, id)), "\nand ")
        ]
    };
    let funcs = module
        .funcs
        .iter()
        .map(|group| definitions(&module, group, &problem.roots()));
    Ok(Doc::join(module.types.iter().map(declaration).chain(funcs), "\n\n").render(WIDTH) + "\n")
}

pub fn target(problem: &Problem) -> String {
    definitions(&module(problem), &[problem.target], &[problem.target]).render(WIDTH)
}

fn data(module: &Module, id: DataId) -> Doc {
    let defs = &module.defs;
    let mut names = TypeNames::default();
    let params: Vec<Ty> = defs[id].params.iter().map(|&var| Ty::Var(var)).collect();
    let head = names.show_applied(defs, &defs[id].name, &params);
    let variant = |&ctor: &CtorId| {
        let fields: Vec<String> = defs[ctor]
            .fields
            .iter()
            .map(|field| names.show_atom(defs, field))
            .collect();
        let labelled = defs[ctor]
            .labels
            .iter()
            .zip(&fields)
            .map(|(label, ty)| joined![label, " : ", ty]);
        if ctor.is_record() {
            enclosed("{ ", labelled, ";", " }")
        } else if !defs[ctor].labels.is_empty() {
            joined![
                &defs[ctor].name,
                " of ",
                enclosed("{ ", labelled, ";", " }")
            ]
        } else if fields.is_empty() {
            joined![&defs[ctor].name]
        } else {
            joined![&defs[ctor].name, " of ", fields.join(" * ")]
        }
    };
    let variants: Vec<Doc> = defs[id].ctors.iter().map(variant).collect();
    let line = joined![&head, " = ", Doc::join(variants.clone(), " | ")];
    if defs[id].ctors[0].is_record() || "type ".len() + line.flat().len() <= WIDTH {
        return line;
    }
    joined![head, " ="].over(
        Doc::lines(variants.into_iter().map(|variant| joined!["| ", variant])),
        2,
    )
}

/// The `targets` get their types written out.
fn definitions(module: &Module, group: &[FuncId], targets: &[FuncId]) -> Doc {
    let one = |&id: &FuncId| {
        let func = &module.defs[id];
        let mut scope = Scope::new(module, id);
        let mut names = TypeNames::default();
        let mut words = vec![joined![&func.name]];
        for &param in &func.params {
            let name = scope.declare(param);
            let ty = names.show(&module.defs, &func.local(param).ty);
            words.push(if targets.contains(&id) {
                joined!["(", name, " : ", ty, ")"]
            } else {
                name.into()
            });
        }
        if targets.contains(&id) {
            words.push(joined![": ", names.show(&module.defs, &func.body.ty)]);
        }
        continued(
            joined![filled(words, 4), " ="],
            scope.ocaml(&func.body, Level::Open),
            2,
        )
    };
    let keyword = if module.graph.is_recursive(group[0]) {
        "let rec "
    } else {
        "let "
    };
    joined![keyword, Doc::join(group.iter().map(one), "\n\nand ")]
}

/// `head` and `body` on one line if they fit, or else the body indented below.
fn continued(head: Doc, body: Doc, indent: isize) -> Doc {
    joined![head, joined![Doc::gap(), body].nest(indent)].group()
}

/// As many words to a line as fit.
fn filled(words: Vec<Doc>, indent: isize) -> Doc {
    let later = |word| joined![Doc::gap(), word].group().nest(indent);
    let mut words = words.into_iter();
    Doc::concat(words.next().into_iter().chain(words.map(later)))
}

/// Items between brackets: on one line, or else one under the other.
fn enclosed(open: &str, items: impl IntoIterator<Item = Doc>, separator: &str, close: &str) -> Doc {
    joined![
        open,
        Doc::join(items, joined![separator, Doc::gap()]).align(),
        close
    ]
    .group()
}

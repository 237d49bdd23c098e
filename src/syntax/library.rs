//! The part of OCaml's standard library that every file starts with.

use std::sync::{Arc, Mutex, PoisonError};

use super::parse::ast::builtin;
use super::parse::items::Defined;
use super::parse::ocaml::Notation;
use super::source::Sources;
use super::typing::declare::Repeats;
use super::typing::elaborator::Elaborator;
use super::typing::names::Names;
use super::{Diagnostic, Snippet};
use crate::lang::{Dialect, Expr, ExprKind, Func, FuncId, Origin, Span, Ty};
use crate::spec::Component;

/// The last has the names that only formulas see.
const SOURCES: [(&str, Notation); 10] = [
    (include_str!("library/stdlib.ml"), Notation::Spec),
    (include_str!("library/list.ml"), Notation::Spec),
    (include_str!("library/variants.ml"), Notation::Spec),
    (include_str!("library/text.ml"), Notation::Spec),
    (include_str!("library/idioms.ml"), Notation::Spec),
    (include_str!("library/recent.ml"), Notation::Spec),
    (include_str!("library/sequences.ml"), Notation::Spec),
    (include_str!("library/ordered.ml"), Notation::Annotated),
    (include_str!("library/raising.ml"), Notation::Spec),
    (include_str!("library/gospel.ml"), Notation::Spec),
];
/// On `int`.
const DEFAULT_COMPONENTS: [&str; 4] = ["=", "<=", "+", "-"];

/// The names that OCaml has and Seraph lacks, by module and by the feature that they belong to.
/// A module that is not here may hold any name.
const LEFT_OUT: &[(&str, &str, &str)] = &[
    ("", "references", "ref ! := incr decr"),
    (
        "",
        "floats",
        "+. -. *. /. ** ~-. ~+. sqrt exp log log10 expm1 log1p cos sin tan acos asin atan atan2 hypot cosh sinh tanh ceil floor \
         abs_float copysign mod_float frexp ldexp modf float float_of_int truncate int_of_float infinity neg_infinity nan \
         max_float min_float epsilon_float classify_float string_of_float float_of_string float_of_string_opt",
    ),
    (
        "",
        "input and output",
        "stdin stdout stderr print_char print_string print_bytes print_int print_float print_endline print_newline prerr_char \
         prerr_string prerr_bytes prerr_int prerr_float prerr_endline prerr_newline read_line read_int read_int_opt read_float \
         open_out open_out_bin open_in open_in_bin flush flush_all output output_char output_string output_bytes output_byte \
         output_substring output_value input input_char input_line input_byte input_value really_input really_input_string \
         close_out close_out_noerr close_in close_in_noerr in_channel_length seek_in seek_out pos_in pos_out exit at_exit do_at_exit ^^",
    ),
    (
        "",
        "source locations",
        "__LOC__ __FILE__ __LINE__ __MODULE__ __POS__ __FUNCTION__",
    ),
    (
        "List",
        "physical comparisons of data",
        "memq assq assq_opt mem_assq remove_assq",
    ),
    (
        "Array",
        "changes to arrays",
        "set unsafe_set fill blit sort stable_sort fast_sort map_inplace mapi_inplace shuffle",
    ),
    (
        "Seq",
        "endless sequences",
        "ints repeat forever cycle iterate",
    ),
    ("Int", "floats", "to_float of_float"),
    ("Bool", "floats", "to_float"),
    ("Fun", "finalisers", "protect"),
    (
        "String",
        "mutable bytes",
        "of_bytes to_bytes blit create set fill copy unsafe_set unsafe_blit unsafe_fill",
    ),
    (
        "String",
        "integers of a fixed width",
        "get_uint16_ne get_int16_ne get_int32_ne get_int32_le get_int32_be get_int64_ne get_int64_le get_int64_be",
    ),
    (
        "String",
        "conversions of Latin-1 letters",
        "uppercase lowercase capitalize uncapitalize",
    ),
    (
        "Char",
        "conversions of Latin-1 letters",
        "uppercase lowercase",
    ),
    (
        "Printf",
        "input and output",
        "printf eprintf fprintf bprintf ifprintf ibprintf kfprintf ikfprintf ksprintf kbprintf ikbprintf kprintf",
    ),
];
const TYPES_LEFT_OUT: [(&str, &str); 7] = [
    ("floats", "float floatarray"),
    ("lazy values", "lazy_t"),
    ("references", "ref"),
    ("mutable bytes", "bytes"),
    ("integers of a fixed width", "int32 int64 nativeint"),
    (
        "input and output",
        "in_channel out_channel format format4 format6",
    ),
    ("extensible types", "extension_constructor"),
];
const MODULES_LEFT_OUT: [(&str, &str); 9] = [
    (
        "labelled versions of the library",
        "ArrayLabels ListLabels StringLabels StdLabels MoreLabels",
    ),
    ("floats", "Float Complex"),
    (
        "mutable data structures",
        "Hashtbl Queue Stack Buffer Bytes Atomic Weak Bigarray Dynarray",
    ),
    (
        "threads and effects",
        "Domain Effect Mutex Condition Thread",
    ),
    (
        "input and output",
        "Format Scanf Sys Unix Filename Arg Printexc",
    ),
    ("integers of a fixed width", "Int32 Int64 Nativeint"),
    ("lazy values", "Lazy"),
    ("random numbers", "Random"),
    ("unsafe operations", "Obj Marshal"),
];

/// The four operators on `int`, and `=` on the characters, the strings and the keys of the
/// signature. A key is a parameter of a type variable that another parameter holds too.
pub fn default_components(scope: &Elaborator, target: FuncId) -> Vec<Component> {
    let operators = DEFAULT_COMPONENTS
        .iter()
        .filter_map(|name| scope.names.value(&builtin(name), Span::default()).ok());
    let mut components: Vec<Component> = operators
        .map(|operator| Component {
            func: operator.func,
            ty: operator.ty.at_int(),
        })
        .collect();
    let equality = components[0].func;
    let atoms = scope
        .defs
        .parts_through(&scope.defs[target].ty(), |ty| !ty.is_text())
        .into_iter()
        .filter(Ty::is_text);
    let params = scope.defs[target].param_types();
    let is_key = |ty: &&Ty| {
        ty.con().is_none()
            && params.iter().any(|other| {
                other != *ty && !other.is_function() && other.contains(&|part| part == *ty)
            })
    };
    let atoms = atoms.chain(params.iter().filter(is_key).cloned());
    components.splice(
        ..0,
        atoms.map(|atom| Component {
            func: equality,
            ty: Ty::function(&[atom.clone(), atom], Ty::bool()),
        }),
    );
    components
}

/// A scope with the library in it.
pub fn load(sources: &mut Sources) -> Elaborator {
    /// A repair reads its file hundreds of times. Spans hold the number of a file, so that must be
    /// the same.
    static LOADED: Mutex<Option<(u32, Elaborator)>> = Mutex::new(None);
    let texts = SOURCES.map(|(source, _)| sources.add_plain("<library>", source));
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if loaded
        .as_ref()
        .is_some_and(|(first_file, _)| *first_file != texts[0].file)
    {
        *loaded = None;
    }
    loaded
        .get_or_insert_with(|| (texts[0].file, elaborate(&texts)))
        .1
        .clone()
}

fn elaborate(texts: &[Snippet]) -> Elaborator {
    let mut scope = Elaborator::new(Dialect::Ocaml);
    scope.origin = Origin::Library;
    let read = |scope: &mut Elaborator, index: usize| {
        let mistakes = scope.declare_file(&texts[index], SOURCES[index].1, Repeats::Distinct);
        debug_assert!(
            mistakes.is_ok() && scope.skipped.is_empty(),
            "{mistakes:?} {:?}",
            scope.skipped
        );
    };
    let last = texts.len() - 1;
    read(&mut scope, 0);
    name_for_the_parser(&mut scope);
    (1..last).for_each(|index| read(&mut scope, index));
    let logic = scope.exports_of(|scope| read(scope, last));
    scope.origin = Origin::User;
    scope.constants.clear();
    scope.ledger.library_files = texts[0].file..texts[last].file + 1;
    scope.link_faster_twins(FuncId(0));
    leave_unspecified(&mut scope);
    scope.names.values.swap_remove("<->");
    scope.names.hide_internals();
    add_logic(&mut scope.names, &logic);
    add_what_is_left_out(&mut scope.names);
    let stdlib = Arc::new(scope.names.clone());
    scope.names.modules.insert("Stdlib".to_owned(), Ok(stdlib));
    scope.exports = Names::default();
    scope
}

/// Gives what the parser writes for some syntax a name that no definition can hide.
fn name_for_the_parser(scope: &mut Elaborator) {
    let equivalence = scope.names.values["<->"].clone();
    scope.names.values.insert(builtin("<->"), equivalence);
    for name in ["Returned_", "Raised_", "Array_", "Invalid_argument"] {
        let ctor = Ok(scope.library_ctor(name));
        scope
            .names
            .ctors
            .insert(builtin(name.trim_end_matches('_')), ctor);
    }
}

fn leave_unspecified(scope: &mut Elaborator) {
    let id = scope
        .defs
        .built_in("unspecified_helper")
        .expect("the library defines it");
    let func = Func {
        body: Expr::new(ExprKind::Unwritten, scope.defs[id].body.ty.clone()),
        is_abstract: true,
        ..scope.defs[id].clone()
    };
    scope.defs.replace_func(id, func);
}

/// Adds Gospel's names, beside those of the modules that OCaml has too.
fn add_logic(names: &mut Names, logic: &Names) {
    for (name, entry) in &logic.values {
        if let Some(syntax) = name.strip_suffix("_helper") {
            names.values.insert(builtin(syntax), entry.clone());
        }
    }
    let mut logic = logic.clone();
    logic.hide_internals();
    names.extend(&logic.as_ghosts());
    for (name, module) in &logic.modules {
        let entry = names
            .modules
            .entry(name.clone())
            .or_insert_with(|| Ok(Arc::default()));
        if let (Ok(own), Ok(module)) = (entry, module) {
            Arc::make_mut(own).extend(&module.as_ghosts());
        }
    }
}

fn add_what_is_left_out(names: &mut Names) {
    let words = |text: &str| text.split_whitespace().map(str::to_owned).collect();
    let reason = |features| Diagnostic {
        span: None,
        ..Diagnostic::unsupported(Span::default(), features)
    };
    for (module, features, values) in LEFT_OUT {
        let skipped = Names::skipped(
            &Defined {
                values: words(values),
                ..Defined::default()
            },
            reason(features),
        );
        if module.is_empty() {
            names.extend(&skipped);
        } else if let Ok(module) = names
            .modules
            .entry((*module).to_owned())
            .or_insert_with(|| Ok(Arc::default()))
        {
            Arc::make_mut(module).extend(&skipped);
        }
    }
    for (features, types) in TYPES_LEFT_OUT {
        names.extend(&Names::skipped(
            &Defined {
                types: words(types),
                ..Defined::default()
            },
            reason(features),
        ));
    }
    for (features, modules) in MODULES_LEFT_OUT {
        names.extend(&Names::skipped(
            &Defined {
                modules: words(modules),
                ..Defined::default()
            },
            reason(features),
        ));
    }
    if let Some(Ok(sequences)) = names.modules.get_mut("Seq") {
        Arc::make_mut(sequences).unknown = Some(Arc::new(reason(
            "the nodes of sequences, and some operations on them,",
        )));
    }
}

//! The part of OCaml's standard library that every file starts with.

use super::Snippet;
use std::sync::{Arc, Mutex, PoisonError};

use super::Diagnostic;
use super::ast::{Defined, builtin};
use super::declare::Repeats;
use super::elaborator::Elaborator;
use super::names::Names;
use super::ocaml::Notation;
use super::source::Sources;
use crate::lang::{Dialect, Func, FuncId, Origin, Span, Ty};
use crate::spec::Component;

const SOURCES: [&str; 5] = [
    include_str!("library/stdlib.ml"),
    include_str!("library/list.ml"),
    include_str!("library/variants.ml"),
    include_str!("library/text.ml"),
    include_str!("library/idioms.ml"),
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
         close_out close_out_noerr close_in close_in_noerr in_channel_length seek_in seek_out pos_in pos_out exit at_exit ^^",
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
    ("Int", "floats", "to_float of_float"),
    ("Bool", "floats", "to_float"),
    ("Fun", "exception handlers", "protect"),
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
        "printf eprintf sprintf fprintf bprintf ifprintf ibprintf kfprintf ikfprintf ksprintf kbprintf ikbprintf kprintf",
    ),
];
const TYPES_LEFT_OUT: [(&str, &str); 7] = [
    ("floats", "float"),
    ("arrays", "array floatarray"),
    ("references", "ref"),
    ("mutable bytes", "bytes"),
    ("integers of a fixed width", "int32 int64 nativeint"),
    (
        "input and output",
        "in_channel out_channel format format4 format6",
    ),
    ("exceptions, other than right after `raise`,", "exn"),
];
const MODULES_LEFT_OUT: [(&str, &str); 9] = [
    ("arrays", "Array ArrayLabels Bigarray"),
    ("floats", "Float Complex"),
    (
        "mutable data structures",
        "Hashtbl Queue Stack Buffer Bytes Atomic Weak",
    ),
    ("functors", "Map Set"),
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
    let texts = SOURCES.map(|source| sources.add_plain("<library>", source));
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
    for text in texts {
        let mistakes = scope.declare_file(text, Notation::Spec, Repeats::Expected);
        debug_assert!(
            mistakes.is_ok() && scope.skipped.is_empty(),
            "{mistakes:?} {:?}",
            scope.skipped
        );
    }
    scope.origin = Origin::User;
    scope.constants.clear();
    link_faster_twins(&mut scope);
    if let Some(equivalence) = scope.names.values.swap_remove("<->") {
        scope.names.values.insert(builtin("<->"), equivalence);
    }
    hide_internals(&mut scope.names);
    add_what_is_left_out(&mut scope.names);
    let stdlib = Arc::new(scope.names.clone());
    scope.names.modules.insert("Stdlib".to_owned(), Ok(stdlib));
    scope.exports = Names::default();
    scope
}

/// `f_faster` is what the evaluator runs in place of `f`, which is written for proofs.
fn link_faster_twins(scope: &mut Elaborator) {
    let funcs = scope.defs.funcs.clone();
    for (faster, twin) in (0..).map(FuncId).zip(&funcs) {
        let Some(name) = twin.name.strip_suffix("_faster") else {
            continue;
        };
        for (id, func) in (0..)
            .map(FuncId)
            .zip(&funcs)
            .filter(|(_, func)| func.name == name)
        {
            scope.defs.replace_func(
                id,
                Func {
                    faster: Some(faster),
                    ..Func::clone(func)
                },
            );
        }
    }
}

/// The library's own names end in `_helper` or `_faster`, and its own constructors in `_`.
fn hide_internals(names: &mut Names) {
    names.values.retain(|name, _| {
        !["_helper", "_faster", "_idiom"]
            .iter()
            .any(|suffix| name.ends_with(suffix))
    });
    names.ctors.retain(|name, _| !name.ends_with('_'));
    for module in names.modules.values_mut().flatten() {
        hide_internals(Arc::make_mut(module));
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
    let exceptions = words(
        "Not_found Failure Invalid_argument Exit Division_by_zero End_of_file Sys_error Assert_failure Match_failure",
    );
    names.extend(&Names::skipped(
        &Defined {
            ctors: exceptions,
            ..Defined::default()
        },
        reason(TYPES_LEFT_OUT[6].0),
    ));
    if let Some(Ok(sequences)) = names.modules.get_mut("Seq") {
        Arc::make_mut(sequences).unknown = Some(Arc::new(reason(
            "operations on sequences, other than conversions,",
        )));
    }
}

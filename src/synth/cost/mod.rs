//! The cost model: a program costs its description length, in bits.
//!
//! A symbol costs by how seldom people use it, and a constant by its digits or characters. So a
//! table of outputs costs as much as the outputs do. The weights are estimates, and not fitted.

mod evidence;
mod program;
mod sketch;

pub use self::evidence::{Evidence, MARGIN};
pub use self::program::{Expectations, Length, Unused, of_program};
use crate::lang::{CtorId, Definitions, Head, Literal, Prim, Store, Ty, TyCon, Value};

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
/// A function of a tree, or a test of a list, that looks only at its top.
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

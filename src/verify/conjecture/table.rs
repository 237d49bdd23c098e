//! Many tests at once: a row for each test, and a column for each term.

use std::hash::BuildHasher;
use std::sync::Arc;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::samples::Samples;
use crate::lang::{Args, Value};
use crate::smt::{Op, Term, Theory};

/// A quantifier takes as long as a hundred calls.
const QUANTIFIED_ROWS: usize = 80;

pub type Column = Arc<[Value]>;

pub struct Table {
    pub rows: usize,
    columns: FxHashMap<Term, Column>,
}

impl Table {
    pub fn new(rows: usize) -> Table {
        Table {
            rows,
            columns: FxHashMap::default(),
        }
    }

    /// A variable that is given no column gets a random one.
    pub fn set(&mut self, var: Term, column: Column) {
        self.columns.insert(var, column);
    }

    pub fn column(&mut self, theory: &Theory, samples: &mut Samples, term: Term) -> Column {
        if let Some(known) = self.columns.get(&term) {
            return known.clone();
        }
        let column: Column = match theory.op(term) {
            Op::Forall => {
                let vars = theory.free_vars(term);
                let column = |&var: &Term| self.column(theory, samples, var);
                let columns: Vec<Column> = vars.iter().map(column).collect();
                let row = |row: usize| {
                    let values: Args = columns.iter().map(|column| column[row]).collect();
                    samples.quantify(theory, term, &vars, &values)
                };
                let tried = (0..QUANTIFIED_ROWS.min(self.rows)).map(row);
                let all = tried.chain(std::iter::repeat(Value::UNKNOWN));
                all.take(self.rows).collect()
            }
            Op::Var(_) => {
                let pool = samples.pool(theory, theory.sort(term));
                let repetitive = samples.repetitive_pool(theory, theory.sort(term));
                let mut rng = Rng::with_seed(FxBuildHasher.hash_one((term, self.rows)));
                let value = |row: usize| match row % 8 {
                    // Here the variables draw on the same two values, and so are often equal.
                    3 | 7 => pool[(row * 7 + rng.usize(..2)) % pool.len()],
                    5 => repetitive[rng.usize(..repetitive.len())],
                    _ => pool[rng.usize(..pool.len())],
                };
                (0..self.rows).map(value).collect()
            }
            _ => {
                let args: Vec<Column> = theory
                    .args(term)
                    .iter()
                    .map(|&arg| self.column(theory, samples, arg))
                    .collect();
                let mut setbacks = 0;
                let row = |row: usize| {
                    let values: Args = args.iter().map(|arg| arg[row]).collect();
                    samples.apply_head(theory, term, &values, &mut setbacks)
                };
                (0..self.rows).map(row).collect()
            }
        };
        self.columns.insert(term, column.clone());
        column
    }

    /// The rows in which every one of the formulas may hold.
    pub fn rows_where(
        &mut self,
        theory: &Theory,
        samples: &mut Samples,
        formulas: &[Term],
    ) -> Vec<usize> {
        let mut rows: Vec<usize> = (0..self.rows).collect();
        for &formula in formulas {
            let column = self.column(theory, samples, formula);
            rows.retain(|&row| column[row] == Value::TRUE || column[row] == Value::BOTTOM);
            if rows.is_empty() {
                break;
            }
        }
        rows
    }
}

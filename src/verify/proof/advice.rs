//! What a failed proof can tell the user, in OCaml.

use super::Prover;
use crate::lang::{CtorId, Ty, TypeNames};
use crate::smt::{Op, Sort, Term, Theory};

/// The literals of a stuck case that are shown.
const MAX_LITERALS: usize = 6;

/// Writes terms as OCaml, with names for their variables that differ from each other.
struct Speller<'t> {
    theory: &'t Theory,
    vars: Vec<Term>,
}

impl Speller<'_> {
    fn name(&self, var: Term) -> Option<String> {
        let stem = |var: Term| match self.theory.op(var) {
            Op::Var(index) => self.theory.var_name(index),
            _ => "",
        };
        let position = self.vars.iter().position(|&known| known == var)?;
        let twins = self.vars[..position]
            .iter()
            .filter(|&&earlier| stem(earlier) == stem(var))
            .count();
        Some(format!("{}{}", stem(var), "'".repeat(twins)))
    }

    fn atom(&self, term: Term) -> Option<String> {
        let text = self.spell(term)?;
        Some(if text.contains([' ', '-']) {
            format!("({text})")
        } else {
            text
        })
    }

    fn operand(&self, term: Term) -> Option<String> {
        if self.theory.applied(term).is_some() {
            self.spell(term)
        } else {
            self.atom(term)
        }
    }

    /// `None` if the term has a part that only the prover has a word for.
    fn spell(&self, term: Term) -> Option<String> {
        let theory = self.theory;
        let parts = theory.args(term);
        let args: Vec<String> = parts
            .iter()
            .map(|&arg| self.atom(arg))
            .collect::<Option<_>>()?;
        let operands: Vec<String> = parts
            .iter()
            .map(|&arg| self.operand(arg))
            .collect::<Option<_>>()?;
        let infix = |operator: &str| operands.join(&format!(" {operator} "));
        Some(match theory.op(term) {
            Op::Var(_) => self.name(term)?,
            Op::Int(_) => theory.as_int(term)?.to_string(),
            Op::Ctor(CtorId::CONS) => infix("::"),
            Op::Ctor(CtorId::TUPLE) => operands.join(", "),
            Op::Ctor(ctor)
                if ctor.is_record() || ctor == CtorId::CHAR || ctor == CtorId::STRING =>
            {
                return None;
            }
            Op::Ctor(ctor) if args.is_empty() => theory.defs[ctor].name.clone(),
            Op::Ctor(ctor) if args.len() == 1 => format!("{} {}", theory.defs[ctor].name, args[0]),
            Op::Ctor(ctor) => format!("{} ({})", theory.defs[ctor].name, operands.join(", ")),
            Op::Is(ctor) if theory.defs[ctor].fields.is_empty() => {
                format!("{} = {}", operands[0], theory.defs[ctor].name)
            }
            Op::Or if theory.op(parts[0]) == Op::Not => {
                format!(
                    "{} ==> {}",
                    self.operand(theory.args(parts[0])[0])?,
                    operands[1]
                )
            }
            Op::App(fun) => {
                let source = &theory.defs[theory[fun].source?];
                let is_plain = source.params.len() == args.len()
                    && !source.param_types().iter().any(Ty::is_function)
                    && source.can_be_named()
                    && theory[fun].defined.is_some();
                is_plain.then(|| format!("{} {}", source.name, args.join(" ")))?
            }
            Op::Not => format!("not {}", args[0]),
            Op::Ite => format!("if {} then {} else {}", args[0], args[1], args[2]),
            Op::Eq => infix("="),
            Op::And => infix("&&"),
            Op::Or => infix("||"),
            Op::Add if theory.sort(term) == Sort::INT => infix("+"),
            Op::Sub => infix("-"),
            Op::Mul => infix("*"),
            Op::Le => infix("<="),
            _ => return None,
        })
    }
}

impl Prover<'_> {
    /// The case that the last proof was stuck in, and a lemma that may close it, as far as OCaml
    /// can say them.
    pub(super) fn advice(&mut self) -> String {
        let mut advice = String::new();
        if let Some(case) = self.stuck_case() {
            advice += &format!(". It is stuck where `{case}`");
        }
        if let Some(lemma) = self.wanted_lemma() {
            advice += &format!(". This lemma passes every test, and may close the gap: `{lemma}`");
        }
        advice
    }

    fn stuck_case(&mut self) -> Option<String> {
        let case = self.stuck.cases.first()?.clone();
        let literals = self.literals_of(&case);
        let all = self.theory.all(literals.clone());
        let speller = Speller {
            theory: &self.theory,
            vars: self.theory.free_vars(all),
        };
        let spelled: Vec<String> = literals
            .iter()
            .filter_map(|&literal| speller.spell(literal))
            .take(MAX_LITERALS)
            .collect();
        (!spelled.is_empty()).then(|| spelled.join(" && "))
    }

    /// Whether the spec sees each function in the formula, and none can fail. The tests of a conjecture
    /// pass over faults, but a lemma that the user states is false there.
    fn can_be_pasted(&self, formula: Term) -> bool {
        let (theory, problem) = (&self.theory, &self.problem);
        let formulas = problem.clauses.iter().map(|clause| clause.formula);
        let last_seen = formulas.max().unwrap_or(problem.target);
        let parts = theory.all_parts(&[formula]);
        parts
            .iter()
            .filter_map(|&part| theory.applied(part))
            .all(|fun| {
                theory[fun].source.is_some_and(|func| func <= last_seen)
                    && theory[fun]
                        .defined
                        .is_some_and(|returns| theory[returns].always_true)
            })
    }

    /// The shortest conjecture that was not proved.
    fn wanted_lemma(&self) -> Option<String> {
        let theory = &self.theory;
        let closed = |&formula: &Term| {
            let speller = Speller {
                theory,
                vars: theory.free_vars(formula),
            };
            let mut types = TypeNames::default();
            let binder = |&var: &Term| {
                Some(format!(
                    "forall {} : {}. ",
                    speller.name(var)?,
                    types.show(&theory.defs, theory.ty(theory.sort(var)))
                ))
            };
            Some(
                speller
                    .vars
                    .iter()
                    .map(binder)
                    .collect::<Option<String>>()?
                    + &speller.spell(formula)?,
            )
        };
        let is_open = |&&formula: &&Term| self.lemmas.iter().all(|lemma| lemma.formula != formula);
        self.ledger
            .failed
            .keys()
            .filter(is_open)
            .filter(|&&formula| self.can_be_pasted(formula))
            .filter_map(closed)
            .min_by_key(|text| (text.len(), text.clone()))
    }
}

//! Witnesses and instances, which stand in for quantified formulas in a quantifier-free query.

use rustc_hash::FxHashSet;

use super::{Op, Sort, Term, TermSet, Theory, Unfolding};

/// How many of the terms at hand a formula is instantiated at, and how many neighbours of
/// witnesses.
const MAX_INSTANCES: usize = 10;

/// A quantified formula at one term.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum QuantifierInstance {
    /// A new variable at which the formula fails, if it is false.
    Witness(Term, Term),
    At(Term, Term),
}

impl QuantifierInstance {
    pub fn formula(self) -> Term {
        let (QuantifierInstance::Witness(formula, _) | QuantifierInstance::At(formula, _)) = self;
        formula
    }
}

impl Theory {
    /// The true formula that the instance stands for.
    pub fn quantifier_fact(&mut self, instance: QuantifierInstance) -> Term {
        let (QuantifierInstance::Witness(formula, term) | QuantifierInstance::At(formula, term)) =
            instance;
        let parts = self.args(formula);
        let body = self.replace(parts[1], &parts[..1], &[term]);
        match instance {
            QuantifierInstance::Witness(..) => self.implies(body, formula),
            QuantifierInstance::At(..) => self.implies(formula, body),
        }
    }

    /// The [instances](Theory::quantifier_instances) as formulas, whose calls `unfolding` meets.
    pub fn quantifier_facts(
        &mut self,
        facts: &[Term],
        unfolding: &mut Unfolding,
        seen: &mut TermSet,
    ) -> Vec<Term> {
        let instances = self.quantifier_instances(facts, &unfolding.equations, seen);
        let fact = |instance| {
            let fact = self.quantifier_fact(instance);
            unfolding.normalise(self, fact);
            fact
        };
        instances.into_iter().map(fact).collect()
    }

    /// What is known of the quantified formulas in `facts`: a false one has a witness, and a true
    /// one holds at the witnesses, variables and literals at hand. `seen` holds those dealt with.
    pub fn quantifier_instances(
        &mut self,
        facts: &[Term],
        equations: &[Term],
        seen: &mut TermSet,
    ) -> Vec<QuantifierInstance> {
        let given = [facts, equations].concat();
        let parts = self.parts(&given);
        let formulas: Vec<Term> = parts
            .iter()
            .copied()
            .filter(|&part| self.op(part) == Op::Forall)
            .collect();
        if formulas.is_empty() {
            return Vec::new();
        }
        let claims = self.claims(&given);
        let mut found = Vec::new();
        let mut witnesses = Vec::new();
        for &formula in formulas
            .iter()
            .filter(|&&formula| seen.insert(formula) && claims.contains(&(formula, false)))
        {
            let witness = self.fresh_like(self.args(formula)[0]);
            found.push(QuantifierInstance::Witness(formula, witness));
            witnesses.push(witness);
        }
        let mut terms = witnesses.clone();
        terms.extend(parts.iter().filter(|&&part| self.is_var(part)));
        terms.extend(facts.iter().flat_map(|&fact| self.free_vars(fact)));
        terms.extend(
            self.all_parts(facts)
                .iter()
                .filter(|&&part| self.as_int(part).is_some()),
        );
        terms.extend(
            parts
                .iter()
                .filter(|&&part| matches!(self.op(part), Op::App(_) | Op::Field(..) | Op::Ctor(_))),
        );
        for &formula in formulas
            .iter()
            .filter(|&&formula| claims.contains(&(formula, true)))
        {
            let bound = self.args(formula)[0];
            let fits = |term: &Term| self.sort(*term) == self.sort(bound);
            let mut chosen: TermSet = terms.iter().copied().filter(fits).collect();
            chosen.truncate(MAX_INSTANCES);
            let alike: Vec<Term> = witnesses.iter().copied().filter(fits).collect();
            chosen.extend(
                self.neighbours(formula, &alike, &parts)
                    .into_iter()
                    .take(MAX_INSTANCES),
            );
            found.extend(
                chosen
                    .iter()
                    .map(|&term| QuantifierInstance::At(formula, term)),
            );
        }
        found
    }

    /// Formulas that are together the same as `goal`, each with one conclusion and no leading
    /// quantifier.
    pub fn conclusions(&mut self, goal: Term) -> Vec<Term> {
        let args = self.args(goal);
        match self.op(goal) {
            Op::And => [self.conclusions(args[0]), self.conclusions(args[1])].concat(),
            Op::Or => self
                .conclusions(args[1])
                .into_iter()
                .map(|conclusion| self.or(args[0], conclusion))
                .collect(),
            Op::Forall => {
                let var = self.fresh_like(args[0]);
                let instance = self.replace(args[1], &args[..1], &[var]);
                self.conclusions(instance)
            }
            _ => vec![goal],
        }
    }

    pub fn conjuncts(&self, term: Term) -> Vec<Term> {
        if self.op(term) == Op::And {
            let args = self.operands(term).iter();
            args.flat_map(|&arg| self.conjuncts(arg)).collect()
        } else {
            vec![term]
        }
    }

    /// Each part of `facts`, with each truth value that they may claim for it.
    pub fn claims(&self, facts: &[Term]) -> FxHashSet<(Term, bool)> {
        let mut found = FxHashSet::default();
        let mut open = facts.iter().map(|&fact| (fact, true)).collect::<Vec<_>>();
        while let Some((term, truth)) = open.pop() {
            if !found.insert((term, truth)) {
                continue;
            }
            let args = self.args(term);
            match self.op(term) {
                Op::Forall => {}
                Op::Not => open.push((args[0], !truth)),
                Op::And | Op::Or => open.extend(args.into_iter().map(|arg| (arg, truth))),
                _ => open.extend(args.into_iter().flat_map(|arg| [(arg, true), (arg, false)])),
            }
        }
        found
    }

    /// An induction step shifts an index by one, and adds or drops a constructor of the `parts`.
    fn neighbours(&mut self, formula: Term, witnesses: &[Term], parts: &TermSet) -> Vec<Term> {
        let bound = self.args(formula)[0];
        let mut found = Vec::new();
        let sort = self.sort(bound);
        let is_arithmetic = |&part: &Term| {
            matches!(self.op(part), Op::Le | Op::Mul) && self.args(part).contains(&bound)
        };
        if sort == Sort::INT && self.all_parts(&[formula]).iter().any(is_arithmetic) {
            let one = self.int(1);
            found.extend(witnesses.iter().flat_map(|&witness| {
                [Op::Sub, Op::Add].map(|op| self.arithmetic(op, witness, one))
            }));
        }
        for &part in parts {
            let Op::Ctor(ctor) = self.op(part) else {
                continue;
            };
            if self.sort(part) != sort {
                continue;
            }
            let fields = self.args(part);
            for (index, &witness) in (0..fields.len())
                .flat_map(|index| witnesses.iter().map(move |witness| (index, witness)))
            {
                if self.sort(fields[index]) == sort {
                    let mut fields = fields.clone();
                    fields[index] = witness;
                    found.extend([
                        self.remake(part, &fields),
                        self.make(Op::Field(ctor, index), &[witness], sort),
                    ]);
                }
            }
        }
        found
    }
}

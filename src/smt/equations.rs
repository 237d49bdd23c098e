//! The equation of each function, and where it may be assumed.

use super::{Binding, FunId, FunKind, Guarded, Op, Sort, Term, Theory};

impl Theory {
    fn binding_at(&self, fun: FunId, args: &[Term]) -> Binding {
        let params = self[fun].params.iter().copied();
        params.zip(args.iter().copied()).collect()
    }

    /// The condition under which `call` may be unfolded, and what it then equals.
    pub fn definition_at(&mut self, call: Term) -> Option<(Term, Term)> {
        self.definition(self.applied(call)?, &self.args(call))
    }

    fn definition(&mut self, fun: FunId, args: &[Term]) -> Option<(Term, Term)> {
        let body = self[fun].body?;
        let mut binding = self.binding_at(fun, args);
        let domain = self.substitute(self[fun].domain, &mut binding);
        (domain != Term::FALSE).then(|| (domain, self.substitute(body, &mut binding)))
    }

    /// What the definition of `fun` says of these arguments.
    pub fn equation(&mut self, fun: FunId, args: &[Term]) -> Term {
        let Some((domain, body)) = self.definition(fun, args) else {
            return Term::TRUE;
        };
        let call = self.app(fun, args);
        let equal = self.eq(call, body);
        self.implies(domain, equal)
    }

    /// The calls that `call` may make.
    pub fn calls_at(&mut self, call: Term) -> Vec<Guarded> {
        let Some(fun) = self.applied(call) else {
            return Vec::new();
        };
        let mut binding = self.binding_at(fun, &self.args(call));
        let mut calls = Vec::new();
        for made in self[fun].calls.clone() {
            let guard = self.substitute(made.guard, &mut binding);
            if guard != Term::FALSE {
                let call = self.substitute(made.call, &mut binding);
                calls.push(Guarded { guard, call });
            }
        }
        calls
    }

    /// The calls that `call` may make to its own function.
    pub fn own_calls_at(&mut self, call: Term) -> Vec<Guarded> {
        let mut calls = self.calls_at(call);
        calls.retain(|made| self.op(made.call) == self.op(call));
        calls
    }

    /// For each parameter, whether some call of `fun` to itself passes another value.
    pub fn changing_arguments(&mut self, fun: FunId) -> Vec<bool> {
        let call = self.generic_call(fun);
        let own = self.own_calls_at(call);
        let changes = |(at, &param)| own.iter().any(|it| self.operands(it.call)[at] != param);
        self[fun].params.iter().enumerate().map(changes).collect()
    }

    /// Lets the equation of `fun` be used where it is shown to end or, failing that, where it
    /// returns. The equation of the predicate that says so holds even of a loop.
    pub fn set_domain(&mut self, fun: FunId, ends: Option<Term>) {
        let Some(defined) = self[fun].defined else {
            return;
        };
        (self[fun].domain, self[defined].domain) = match ends {
            Some(domain) => (domain, domain),
            None if self.recurses_through_quantifier(fun) => (Term::FALSE, Term::FALSE),
            None => (self.generic_call(defined), Term::TRUE),
        };
    }

    /// A quantifier has a value even where its body has none, so such a recursion can loop and
    /// still seem to return.
    fn recurses_through_quantifier(&self, fun: FunId) -> bool {
        let below = self.reachable([fun]).into_iter();
        let quantified = below.flat_map(|caller| self[caller].quantified_calls.iter().copied());
        self.reachable(quantified).contains(&fun)
    }

    /// The function that counts how often `fun` calls itself, following the first call each time.
    /// Its equation holds where that of `fun` does.
    pub fn iterations_of(&mut self, fun: FunId) -> FunId {
        let kind = FunKind::Iterations(fun);
        if let Some(known) = self.funs.iter().position(|other| other.kind == kind) {
            return FunId(known);
        }
        let name = format!("{}_iterations", self[fun].name);
        let count = self.declare(&name, kind, self[fun].params.clone(), Sort::INT);
        let mut body = self.int(0);
        let one = self.int(1);
        let call = self.generic_call(fun);
        for Guarded { guard, call } in self.own_calls_at(call).into_iter().rev() {
            let call = self.app(count, &self.args(call));
            self[count].calls.push(Guarded { guard, call });
            let more = self.arithmetic(Op::Add, call, one);
            body = self.ite(guard, more, body);
        }
        self[count].controls = self[fun].controls.clone();
        if !self[fun].quantified_calls.contains(&fun) {
            self[count].body = Some(body);
            self[count].domain = self[fun].domain;
        }
        count
    }

    /// Marks the `defined` predicates that can only fail by not ending. For searches whose
    /// results the evaluator replays; a proof must show termination instead.
    pub fn assume_termination(&mut self) {
        let mut predicates: Vec<FunId> = self.funs.iter().filter_map(|fun| fun.defined).collect();
        for fun in &mut self.funs {
            fun.domain = Term::TRUE;
        }
        for &predicate in &predicates {
            self[predicate].always_true = true;
        }
        while let Some(index) = predicates
            .iter()
            .position(|&predicate| !self.body_is_true(predicate))
        {
            let fallible = predicates.swap_remove(index);
            self[fallible].always_true = false;
        }
    }

    pub fn body_is_true(&mut self, fun: FunId) -> bool {
        self[fun]
            .body
            .is_some_and(|body| self.simplify(body) == Term::TRUE)
    }

    /// Lets equations be used without a proof of termination, and soundly.
    ///
    /// A function that descends on one parameter ends everywhere. Any other equation is used only
    /// where its function returns.
    pub fn guard_equations(&mut self) {
        let mut waiting: Vec<(FunId, FunId)> = (0..self.funs.len())
            .filter_map(|index| Some((FunId(index), self.funs[index].defined?)))
            .filter(|&(fun, _)| self[fun].domain == Term::FALSE)
            .collect();
        for &(fun, _) in &waiting {
            self.set_domain(fun, None);
        }
        while let Some(index) = waiting
            .iter()
            .position(|&(fun, _)| self.ends_structurally(fun))
        {
            let (fun, defined) = waiting.remove(index);
            self[fun].domain = Term::TRUE;
            self[defined].always_true = true;
            self[defined].always_true = self.body_is_true(defined);
        }
    }

    fn ends_structurally(&self, fun: FunId) -> bool {
        let calls = self[fun].calls.iter().map(|made| made.call);
        let (own, others): (Vec<Term>, Vec<Term>) =
            calls.partition(|&call| self.applied(call) == Some(fun));
        let descends = |(index, &param)| {
            own.iter()
                .all(|&call| self.is_selected_from(self.args(call)[index], param))
        };
        let mut callees = others.into_iter().filter_map(|call| self.applied(call));
        callees.all(|callee| self[callee].body.is_none() || self[callee].domain == Term::TRUE)
            && self[fun].params.iter().enumerate().any(descends)
    }
}

//! The problem: a signature, components and clauses.

use std::sync::Arc;

use crate::lang::{
    CallGraph, Definitions, Dialect, Expr, ExprKind, Func, FuncId, Literal, Machine, Origin, Prim,
    Span, Ty, Value, show_value,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ClauseKind {
    /// A formula over the parameters.
    Pre,
    /// A formula over the parameters and the result. A reference is one too.
    Post,
    /// A closed formula about the function.
    Example,
    /// A formula about the function, over the variables of its leading `forall`s.
    Property,
    /// A hint for the prover, shaped like a property. It constrains nothing.
    Lemma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClauseId(pub usize);

#[derive(Clone, Debug)]
pub struct Clause {
    pub kind: ClauseKind,
    /// A Boolean function of the variables that `kind` names.
    pub formula: FuncId,
    /// As the user wrote it.
    pub text: String,
    pub span: Span,
}

impl Clause {
    /// The text on one line, cut short if it is long.
    pub fn brief(&self) -> String {
        let line = self.text.split_whitespace().collect::<Vec<_>>().join(" ");
        line.char_indices()
            .nth(100)
            .map_or(line.clone(), |(end, _)| format!("{}...", &line[..end]))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub timeout: Option<f64>,
    pub max_size: Option<u32>,
    /// In bytes.
    pub max_memory: Option<u64>,
}

/// Lines and columns count from 1, and columns count characters.
#[derive(Clone, Debug)]
pub struct Place {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub last_line: usize,
    /// From within the first line to within the last, as the OCaml compiler counts.
    pub bytes: std::ops::Range<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    pub kind: &'static str,
    pub message: String,
    pub span: Option<Span>,
}

impl Warning {
    pub fn new(kind: &'static str, message: String) -> Warning {
        Warning {
            kind,
            message,
            span: None,
        }
    }

    pub fn at(self, span: Span) -> Warning {
        Warning {
            span: Some(span),
            ..self
        }
    }
}

#[derive(Clone, Debug)]
pub struct Component {
    pub func: FuncId,
    /// The type at which it may be used, which may be an instance of its own.
    pub ty: Ty,
}

/// Where the target must return a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Totality {
    Everywhere,
    WithinPre,
    /// Only the formulas are claimed.
    Unclaimed,
}

/// What has been proved of other definitions, or is assumed of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fact {
    /// A formula that holds for all its arguments.
    Lemma(FuncId),
    /// Where all of `pre` hold, `func` returns a value that meets all of `post`.
    Contract {
        func: FuncId,
        pre: Vec<FuncId>,
        post: Vec<FuncId>,
    },
}

impl Fact {
    /// Its formulas, and the function that it is about.
    pub fn functions(&self) -> Vec<FuncId> {
        match self {
            Fact::Lemma(formula) => vec![*formula],
            Fact::Contract { func, pre, post } => [&[*func], &pre[..], post].concat(),
        }
    }
}

/// What is asked of one function.
///
/// All that does not depend on which function that is lives in `defs`, which problems share: a file
/// with several functions to write is several problems over the same definitions, and a problem
/// that arises within another adds its target to them. Ids stay valid as definitions are added.
#[derive(Clone, Debug)]
pub struct Problem {
    pub defs: Arc<Definitions>,
    pub dialect: Dialect,
    /// The function to synthesize. Its body is unwritten until [`Problem::with_program`].
    pub target: FuncId,
    /// In the order of [`ClauseKind`].
    pub clauses: Vec<Clause>,
    /// The formulas of the clauses that come from a `reference`.
    pub references: Vec<FuncId>,
    /// What a program may call.
    pub components: Vec<Component>,
    pub literals: Vec<Literal>,
    /// Whether the spec leaves it to Seraph to add to `components`: it has no such key, or lists
    /// `"..."`.
    pub chooses_components: bool,
    /// The targets that this one may call, itself included. `None` allows them all.
    pub calls: Option<Vec<FuncId>>,
    /// Whether a recursive call must meet the precondition too, as under the contract of an `.ml`
    /// file.
    pub calls_meet_pre: bool,
    /// The components that are unwritten in part, or that may call the target in turn. A call to
    /// one must descend.
    pub partners: Vec<FuncId>,
    /// The other functions that a written file must have.
    pub companions: Vec<FuncId>,
    pub demands: super::Demands,
    pub totality: Totality,
    /// Whether it is to be judged with OCaml's 63-bit integers. See [`super::with_machine_integers`].
    pub has_machine_integers: bool,
    pub facts: Vec<Fact>,
    /// Formulas that Seraph expects of its own helpers. A proof starts with them, and does without
    /// those that it cannot show.
    pub conjectures: Vec<FuncId>,
    /// What a parameter of function type ranges over, if any of these has its type.
    pub declared_functions: Vec<FuncId>,
    pub limits: Limits,
}

impl Problem {
    /// A problem that asks only for `target` to be total.
    pub fn new(defs: Arc<Definitions>, dialect: Dialect, target: FuncId) -> Problem {
        Problem {
            defs,
            dialect,
            target,
            clauses: Vec::new(),
            references: Vec::new(),
            components: Vec::new(),
            literals: Vec::new(),
            chooses_components: false,
            calls: None,
            calls_meet_pre: false,
            partners: Vec::new(),
            companions: Vec::new(),
            demands: super::Demands::default(),
            totality: Totality::Everywhere,
            has_machine_integers: false,
            facts: Vec::new(),
            conjectures: Vec::new(),
            declared_functions: Vec::new(),
            limits: Limits::default(),
        }
    }

    /// A problem that asks nothing of its target, and whose properties are therefore theorems.
    pub fn theorems(defs: Arc<Definitions>, dialect: Dialect, placeholder: FuncId) -> Problem {
        Problem {
            totality: Totality::Unclaimed,
            ..Problem::new(defs, dialect, placeholder)
        }
    }

    /// What later proofs may use, once all that this problem asks is proved.
    pub fn conclusions(&self) -> Vec<Fact> {
        let formulas = |kind| self.clauses_of(kind).map(|(_, clause)| clause.formula);
        let mut facts: Vec<Fact> = formulas(ClauseKind::Property).map(Fact::Lemma).collect();
        if self.totality != Totality::Unclaimed {
            facts.push(Fact::Contract {
                func: self.target,
                pre: formulas(ClauseKind::Pre).collect(),
                post: formulas(ClauseKind::Post).collect(),
            });
        }
        facts
    }

    /// The functions that the target and the clauses can call.
    pub fn functions_in_use(&self) -> Vec<FuncId> {
        let formulas = self.clauses.iter().map(|clause| clause.formula);
        CallGraph::new(&self.defs).reachable(formulas.chain([self.target]))
    }

    pub fn may_recurse(&self) -> bool {
        self.calls
            .as_ref()
            .is_none_or(|calls| calls.contains(&self.target))
    }

    /// Whether the target is a hole within some other function, and so never calls itself.
    pub fn is_fragment(&self) -> bool {
        self.totality == Totality::Unclaimed && !self.may_recurse()
    }

    /// The target and its companions.
    pub fn roots(&self) -> Vec<FuncId> {
        [&[self.target], &self.companions[..]].concat()
    }

    pub fn signature(&self) -> &Func {
        &self.defs[self.target]
    }

    pub fn result_type(&self) -> &Ty {
        &self.signature().body.ty
    }

    pub fn clause(&self, id: ClauseId) -> &Clause {
        &self.clauses[id.0]
    }

    pub fn clauses_of(&self, kind: ClauseKind) -> impl Iterator<Item = (ClauseId, &Clause)> {
        let first = self.clauses.partition_point(|clause| clause.kind < kind);
        let run = self.clauses[first..]
            .iter()
            .take_while(move |clause| clause.kind == kind);
        (first..).map(ClauseId).zip(run)
    }

    pub fn has(&self, kind: ClauseKind) -> bool {
        self.clauses_of(kind).next().is_some()
    }

    /// How many examples there are, if the spec says nothing else of the results.
    pub fn example_count(&self) -> Option<usize> {
        let says_more = self.has(ClauseKind::Post) || self.has(ClauseKind::Property);
        (!says_more).then(|| self.clauses_of(ClauseKind::Example).count())
    }

    /// The target as a postcondition `result = e` spells it.
    pub fn reference(&self) -> Option<Func> {
        self.clauses_of(ClauseKind::Post).find_map(|(_, clause)| {
            let formula = &self.defs[clause.formula];
            let (result, params) = formula.params.split_last()?;
            let ExprKind::Prim(Prim::Eq, sides) = &formula.body.kind else {
                return None;
            };
            let is_closed =
                self.unwritten_below(clause.formula).is_empty() && !sides[1].uses(*result);
            (sides[0].as_var() == Some(*result) && is_closed).then(|| Func {
                name: self.signature().name.clone(),
                params: params.to_vec(),
                body: sides[1].clone(),
                ..formula.clone()
            })
        })
    }

    /// Whether a postcondition says that the result is just `func` of the parameters.
    pub fn is_restated_by(&self, func: FuncId) -> bool {
        let is_plain_call = |expr: &Expr| {
            expr.callee() == Some(func) && expr.children().iter().all(|arg| arg.as_var().is_some())
        };
        let restates = |body: &Expr| matches!(&body.kind, ExprKind::Prim(Prim::Eq, sides) if sides.iter().any(is_plain_call) && sides.iter().any(|side| side.as_var().is_some()));
        self.clauses_of(ClauseKind::Post)
            .any(|(_, clause)| restates(&self.defs[clause.formula].body))
    }

    /// Whether judging an output can meet a quantifier, which the evaluator may not settle.
    pub fn has_inner_quantifier(&self) -> bool {
        let binding = self
            .clauses
            .iter()
            .filter(|clause| clause.kind != ClauseKind::Lemma);
        let used = CallGraph::new(&self.defs).reachable(binding.map(|clause| clause.formula));
        used.into_iter()
            .any(|func| self.defs[func].has_quantifier())
    }

    /// Whether `formula` can meet a quantifier over a type variable. What the evaluator finds, at
    /// `int`, then says nothing of other instances.
    pub fn quantifies_over_type_variable(&self, formula: FuncId) -> bool {
        if !self.defs.may_quantify() {
            return false;
        }
        let used = CallGraph::new(&self.defs).reachable([formula]);
        // An abstract type has its variable in a field.
        let is_open = |ty: &Ty| self.defs.parts(ty).iter().any(|part| part.con().is_none());
        used.into_iter().map(|func| &self.defs[func]).any(|func| {
            func.body.contains(&|expr| matches!(expr.kind, ExprKind::Quantified(_, var, _) if is_open(&func.local(var).ty)))
        })
    }

    /// Whether `formula` can meet a quantifier over a type variable that the type of its function
    /// lacks.
    pub fn lifts_a_quantifier_over_a_type_variable(&self, formula: FuncId) -> bool {
        let is_foreign = |func: &Func| {
            func.quantified_type_vars()
                .iter()
                .any(|var| !func.ty().vars().contains(var))
        };
        self.defs.may_quantify()
            && CallGraph::new(&self.defs)
                .reachable([formula])
                .into_iter()
                .any(|func| is_foreign(&self.defs[func]))
    }

    /// The types of the parameters of `func` as they are tested: with `int` for each type variable.
    pub fn tested_types(&self, func: FuncId) -> Vec<Ty> {
        self.defs[func]
            .param_types()
            .iter()
            .map(Ty::at_int)
            .collect()
    }

    /// The same problem, with `program` as the body of the target.
    pub fn with_program(&self, program: Func) -> Problem {
        let mut defs = Definitions::clone(&self.defs);
        defs.replace_func(self.target, program);
        Problem {
            defs: Arc::new(defs),
            ..self.clone()
        }
    }

    pub fn machine(&self) -> Machine {
        let mut machine = Machine::new(self.defs.clone(), self.target);
        machine.generator.declared_functions = self.declared_functions.clone();
        let used = self
            .functions_in_use()
            .into_iter()
            .filter(|&func| self.defs[func].origin != Origin::Library);
        for literal in used.flat_map(|func| self.defs[func].body.literals()) {
            machine.generator.characters.extend(literal.bytes());
        }
        machine
    }

    pub fn show(&self, machine: &Machine, value: Value) -> String {
        show_value(&self.defs, &machine.store, self.dialect, value, false)
    }

    /// The target applied to `args`, as the left side of an example.
    pub fn show_call(&self, machine: &Machine, args: &[Value]) -> String {
        let shown = |atomic| {
            args.iter()
                .map(move |&arg| show_value(&self.defs, &machine.store, self.dialect, arg, atomic))
        };
        match self.dialect {
            Dialect::Ocaml => shown(true).fold(self.signature().name.clone(), |text, arg| {
                format!("{text} {arg}")
            }),
            Dialect::Mls => format!("[{}]", shown(false).collect::<Vec<_>>().join(", ")),
        }
    }

    pub fn show_bindings(&self, machine: &Machine, func: FuncId, args: &[Value]) -> String {
        let bindings: Vec<String> = self
            .show_inputs(machine, func, args)
            .iter()
            .map(|(name, value)| format!("{name} = {value}"))
            .collect();
        bindings.join(", ")
    }

    /// Pairs each parameter of `func` with its argument.
    pub fn show_inputs(
        &self,
        machine: &Machine,
        func: FuncId,
        args: &[Value],
    ) -> Vec<(String, String)> {
        let func = &self.defs[func];
        let name = |position: usize| match func.local(func.params[position]).name.as_str() {
            name if name.is_empty() || name.contains(' ') => format!("argument {}", position + 1),
            name => name.to_owned(),
        };
        (0..func.params.len())
            .zip(args)
            .map(|(position, &arg)| (name(position), self.show(machine, arg)))
            .collect()
    }
}

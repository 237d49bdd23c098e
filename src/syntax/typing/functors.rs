//! Functors. A body is read once with an abstract parameter, and that is what is proved. It is read
//! again at each application, where its claims follow from those once the argument is shown to fit.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::claims::{Inheritance, Role};
use super::elaborator::{Access, Elaborator};
use super::names::Names;
use super::signatures::Matching;
use crate::lang::{CallGraph, DataId, Expr, Func, FuncId, Origin, Span, Ty};
use crate::syntax::parse::ast::{Name, builtin};
use crate::syntax::parse::items::{Module, ModuleType, Parameter};
use crate::syntax::{Diagnostic, Result};

/// Functors that apply each other twice make exponentially many copies.
const MAX_APPLICATIONS: usize = 400;

#[derive(Debug)]
pub struct Functor {
    parameter: Parameter,
    body: Arc<Module>,
    /// What its text sees.
    scope: Names,
    access: FxHashMap<DataId, Access>,
    origin: Origin,
    /// The numbers of the claims in its body.
    generic: Range<usize>,
}

impl Elaborator {
    pub fn functor(&mut self, parameter: &Parameter, body: &Arc<Module>) -> Arc<Names> {
        let mut functor = Functor {
            parameter: parameter.clone(),
            body: body.clone(),
            scope: self.names.clone(),
            access: self.types.access.clone(),
            origin: self.origin,
            generic: 0..0,
        };
        if self.origin != Origin::Library {
            functor.generic = self.read_generic(parameter, body);
            self.names = functor.scope.clone();
        }
        Arc::new(Names {
            functor: Some(Arc::new(functor)),
            ..Names::default()
        })
    }

    fn read_generic(&mut self, parameter: &Parameter, body: &Module) -> Range<usize> {
        let (in_force, constants) = (self.ledger.in_force.len(), self.constants.len());
        let path = std::mem::replace(&mut self.path, format!("{}.", parameter.name.text));
        let argument = self.module_of_type(&parameter.ty, &Matching::assuming());
        self.path = path;
        self.names
            .extend(&Names::of_module(&parameter.name.text, argument));
        let (first, first_func) = (self.ledger.annotations.len(), self.next_func());
        if let Ok(result) = self.module(body) {
            self.claim_invariants(&result, first_func);
        }
        self.ledger.in_force.truncate(in_force);
        self.constants.truncate(constants);
        first..self.ledger.annotations.len()
    }

    /// A functor as a functor type shows it, or one that is known by that type alone.
    pub fn functor_of_type(
        &mut self,
        actual: Option<&Arc<Names>>,
        parameter: &Parameter,
        result: &ModuleType,
    ) -> Arc<Names> {
        let Some(actual) = actual else {
            return self.functor(parameter, &Arc::new(Module::Declared(result.clone())));
        };
        let span = parameter.name.span;
        let text = builtin("functor");
        let outer = self.names.clone();
        self.names
            .extend(&Names::of_module(&text, Ok(actual.clone())));
        let [functor, argument] =
            [Name { text, span }, parameter.name.clone()].map(|name| Box::new(Module::Path(name)));
        let applied = Box::new(Module::Apply(functor, argument, span));
        let sealed = self.functor(
            parameter,
            &Arc::new(Module::Sealed(applied, result.clone())),
        );
        self.names = outer;
        sealed
    }

    pub fn apply_functor(
        &mut self,
        functor: &Module,
        argument: &Module,
        span: Span,
    ) -> Result<Arc<Names>> {
        let (module, argument) = (self.module(functor), self.module(argument));
        let module = module?;
        let functor = module
            .functor
            .clone()
            .ok_or_else(|| match &module.unknown {
                Some(reason) => reason.through("this functor", span),
                None => Diagnostic::at(span, "this module is no functor"),
            })?;
        self.applications += 1;
        if self.applications > MAX_APPLICATIONS {
            return Err(Diagnostic::unsupported(
                span,
                "so many applications of functors",
            ));
        }
        let argument = argument.unwrap_or_else(|error| Arc::new(Names::unknown(error)));
        let names = std::mem::replace(&mut self.names, functor.scope.clone());
        let access = std::mem::replace(&mut self.types.access, functor.access.clone());
        // What is wrong or missing in the body has been noted where it stands.
        let survey = self.survey.take();
        let (skipped, warnings) = (self.skipped.len(), self.warnings.len());
        let instance = self.instantiate(&functor, &argument, span);
        self.skipped.truncate(skipped);
        self.warnings.truncate(warnings);
        self.survey = survey;
        self.types.access.extend(access);
        self.names = names;
        instance
    }

    fn instantiate(
        &mut self,
        functor: &Functor,
        argument: &Arc<Names>,
        span: Span,
    ) -> Result<Arc<Names>> {
        let Parameter { name, ty } = &functor.parameter;
        let is_library = functor.origin == Origin::Library;
        if is_library
            && let Ok(compare) = argument.value("compare", span)
            && let Some(Ok(key)) = argument.types.get("t")
        {
            let ty = Ty::function(&[key.ty.clone(), key.ty.clone()], Ty::int());
            self.check_instance(compare.func, &ty, span)?;
        }
        let is_structural = is_library && self.compares_structurally(argument);
        let first_premise = self.ledger.annotations.len();
        let seen = if is_structural {
            Ok(argument.clone())
        } else {
            self.within(&name.text, |this| {
                this.module_of_type(ty, &Matching::argument(argument))
            })
        };
        self.names.extend(&Names::of_module(&name.text, seen));
        let (first, first_func) = (self.ledger.annotations.len(), self.next_func());
        let role = match self.ledger.role {
            Role::Claim | Role::Probe if !is_library => Role::Probe,
            _ => Role::Support,
        };
        let role = std::mem::replace(&mut self.ledger.role, role);
        let origin = std::mem::replace(&mut self.origin, functor.origin);
        let mut instance = self.module(&functor.body);
        (self.ledger.role, self.origin) = (role, origin);
        self.inherit(functor, first_premise..first);
        if !is_library && self.ledger.role == Role::Claim {
            self.claim_returns(first_premise..first);
        }
        let own = first_func..self.next_func();
        for premise in &mut self.ledger.annotations[first_premise..first] {
            if self.ledger.library_files.contains(&premise.name.span.file) {
                premise.name.span = span;
                if premise.role != Role::Support || is_library && premise.claim.is_err() {
                    premise.role = Role::Premise(own.clone());
                }
            }
        }
        if let Some(instance) = instance.as_mut().ok().filter(|_| is_library) {
            Arc::make_mut(instance).hide_internals();
            self.link_faster_twins(first_func);
            self.constants.retain(|&constant| constant < first_func);
            if is_structural {
                self.use_equality(first_func);
            }
        }
        instance
    }

    /// Links each claim after the premises with the one in the functor that has the same text.
    fn inherit(&mut self, functor: &Functor, premises: Range<usize>) {
        let annotations = &mut self.ledger.annotations;
        let mut unmatched: Vec<usize> = functor.generic.clone().collect();
        for index in premises.end..annotations.len() {
            let own = &annotations[index];
            let is_twin = |&other: &usize| annotations[other].name.span == own.name.span;
            let generic = unmatched
                .iter()
                .position(is_twin)
                .map(|at| unmatched.remove(at));
            if let Some(generic) = generic {
                let premises = premises.clone().collect();
                annotations[index]
                    .inherits
                    .get_or_insert(Inheritance { generic, premises });
            }
        }
    }

    /// Claims that a function of the argument returns, if the claims of the instance can reach it.
    /// Those follow the `premises`.
    fn claim_returns(&mut self, premises: std::ops::Range<usize>) {
        let (graph, annotations) = (CallGraph::new(&self.defs), &self.ledger.annotations);
        let claims = annotations[premises.end..]
            .iter()
            .filter(|it| it.claim.is_ok());
        let used = graph.reachable(claims.map(|it| it.rank));
        let is_relied_on =
            |func: FuncId| used.contains(&func) && self.defs[func].origin != Origin::Library;
        let is_doubtful = |&at: &usize| {
            let premise = &annotations[at];
            premise.role == Role::Support
                && premise.claim.is_ok()
                && graph
                    .reachable([premise.rank])
                    .into_iter()
                    .any(is_relied_on)
        };
        for at in premises.filter(is_doubtful).collect::<Vec<_>>() {
            self.ledger.annotations[at].role = Role::Claim;
        }
    }

    /// Whether the module's `compare` is one of the library's, which gives zero just on equal values.
    fn compares_structurally(&self, module: &Names) -> bool {
        let compare = module.value("compare", Span::default());
        compare.is_ok_and(|it| self.is_structural_comparison(it.func))
    }

    /// Makes the keys of a new set or map the same just where they are equal.
    fn use_equality(&mut self, first: FuncId) {
        for id in (first.0..self.next_func().0).map(FuncId) {
            let func = self.defs[id].clone();
            if func.name.ends_with(".is_exact_helper") {
                let body = Expr::truth(true);
                self.defs.replace_func(id, Func { body, ..func });
            }
        }
    }

    /// `f_faster` is what the evaluator runs in place of `f`, which is written for proofs.
    pub fn link_faster_twins(&mut self, first: FuncId) {
        let ids = || (first.0..self.next_func().0).map(FuncId);
        let mut links = Vec::new();
        for faster in ids() {
            if let Some(name) = self.defs[faster].name.strip_suffix("_faster") {
                let slow = ids().filter(|&id| self.defs[id].name == name);
                links.extend(slow.map(|id| (id, faster)));
            }
        }
        for (id, faster) in links {
            let faster = Some(faster);
            self.defs.replace_func(
                id,
                Func {
                    faster,
                    ..self.defs[id].clone()
                },
            );
        }
    }
}

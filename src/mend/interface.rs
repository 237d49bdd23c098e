//! What an edit must leave as it is, although no contract says so.

use super::draft::Draft;
use crate::lang::{ExprKind, FuncId, Origin, Span, Substitution, Ty};
use crate::spec::{Control, Obligation, Problem, Totality};
use crate::syntax::survey::Site;
use crate::syntax::words;
use crate::verify::{ProofEffort, Prover};

impl Draft {
    /// The top-level functions that the file defines.
    fn own_functions(&self) -> Vec<FuncId> {
        let mut owners: Vec<FuncId> = self.own_sites().map(|site| site.owner).collect();
        owners.sort();
        owners.dedup();
        owners
    }

    fn own_sites(&self) -> impl Iterator<Item = &Site> {
        let holes = self.file.survey.holes.iter().map(|hole| &hole.site);
        let sites = self.file.survey.sites.iter().chain(holes);
        sites.filter(|site| site.span.file == self.text.file)
    }

    /// What follows the parameters of a top-level function.
    pub(super) fn body_of(&self, func: FuncId) -> Option<Span> {
        let spans = self
            .own_sites()
            .filter(|it| it.owner == func)
            .map(|it| it.span);
        spans.max_by_key(|span| span.end - span.start)
    }

    /// Each top-level function, with the text of its body.
    pub(super) fn definitions(&self) -> impl Iterator<Item = (FuncId, &str)> {
        let funcs = self.own_functions().into_iter();
        funcs.filter_map(|func| Some((func, self.text.text_at(self.body_of(func)?))))
    }

    /// Whether the file has the function when OCaml compiles it. It lacks those of a spec, unless it
    /// already relies on them.
    pub(super) fn can_call(&self, func: FuncId) -> bool {
        let Some((spec, _)) = &self.origin.spec else {
            return true;
        };
        let defs = &self.file.loaded.problem.defs;
        let first_own = spec.problem.defs.funcs.len() as u32;
        let mut own = (first_own..defs.funcs.len() as u32).map(FuncId);
        func.0 >= first_own
            || defs[func].origin != Origin::User
            || own.any(|caller| defs.callees(caller).contains(&func))
    }

    /// Whether code that Seraph has not read may use the function.
    fn has_unread_user(&self, func: FuncId) -> bool {
        let func = &self.file.loaded.problem.defs[func];
        let name = func.name.rsplit('.').next().unwrap_or_default();
        let is_read = |start: u32| {
            let mut sites = self.file.survey.sites.iter();
            start == func.span.start
                || sites.any(|it| (it.span.start..it.span.end).contains(&start))
        };
        let mut words = words(&self.text).into_iter();
        words.any(|(word, span)| word == name && !is_read(span.start))
    }

    /// The types that OCaml infers, which a contract does not narrow, of the functions that unread
    /// code may use.
    fn exposed_types(&self) -> Option<Vec<(String, Ty)>> {
        let text = self
            .text
            .original()
            .replace("(*@", "(* ")
            .replace("[@@gospel", "[@@unread");
        let plain = self.reread(&text)?;
        let defs = &plain.file.loaded.problem.defs;
        let exposed = plain
            .own_functions()
            .into_iter()
            .filter(|&it| plain.has_unread_user(it));
        Some(
            exposed
                .map(|it| (defs[it].name.clone(), defs[it].ty()))
                .collect(),
        )
    }

    /// How many functions that only examples speak of are not shown to end. No claim says that they do.
    fn unending_count(&self) -> usize {
        let control = Control::default();
        let is_shown_by_examples = |it: &&Problem| {
            it.totality == Totality::Unclaimed
                && it.example_count().is_some()
                && it.signature().body.kind != ExprKind::Unwritten
        };
        let count = |problem: &Problem| {
            Prover::new(problem, &control, ProofEffort::EASY)
                .unending(problem, Obligation::Contract)
                .map_or(0, |funcs| funcs.len())
        };
        self.problems()
            .filter(is_shown_by_examples)
            .map(count)
            .sum()
    }

    /// Whether this later version still compiles wherever `original` did: it calls nothing that only
    /// the spec defines, looks through no abstract type, and narrows no type that unread code may rely on.
    /// What was shown to end still does.
    pub fn keeps_interface_of(&self, original: &Draft) -> bool {
        let spec_size = self
            .origin
            .spec
            .iter()
            .map(|(spec, _)| spec.problem.defs.funcs.len());
        let mut of_spec = (0..spec_size.sum::<usize>() as u32).map(FuncId);
        if of_spec.any(|func| self.can_call(func) && !original.can_call(func)) {
            return false;
        }
        if self.opaque_fault_count() > original.opaque_fault_count()
            || self.unending_count() > original.unending_count()
        {
            return false;
        }
        // A hole has every type, so its users say what they need only through the contract.
        if original.file.fault_count() == 0 || !original.file.survey.holes.is_empty() {
            return true;
        }
        let Some((old, new)) = original.exposed_types().zip(self.exposed_types()) else {
            return false;
        };
        let is_as_general = |((_, old), (_, new)): (&(String, Ty), &(String, Ty))| {
            new.match_onto(old, &mut Substitution::default())
        };
        old.len() == new.len() && old.iter().zip(&new).all(is_as_general)
    }
}

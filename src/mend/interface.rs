//! What an edit must leave as it is, although no contract says so.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use super::draft::Draft;
use crate::lang::{ExprKind, FuncId, Origin, Span, Substitution, Ty};
use crate::spec::{Control, Obligation, Problem, Stopped, Totality};
use crate::syntax::survey::Site;
use crate::syntax::{MlFile, Sources, files_using, words};
use crate::verify::{ProofEffort, Prover, Verifier};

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
    fn unending_count(&self, control: &Control) -> Result<usize, Stopped> {
        let is_shown_by_examples = |it: &&Problem| {
            it.totality == Totality::Unclaimed
                && it.example_count().is_some()
                && it.signature().body.kind != ExprKind::Unwritten
        };
        let count = |problem: &Problem| {
            let mut prover = Prover::new(problem, control, ProofEffort::EASY);
            let unending = prover.unending(problem, Obligation::Contract);
            // A prover that was stopped has shown nothing.
            control.poll()?;
            Ok(unending.map_or(0, |funcs| funcs.len()))
        };
        self.problems()
            .filter(is_shown_by_examples)
            .map(count)
            .sum()
    }

    /// The modules in these files, read as if the draft had been saved.
    fn read_users(&self, paths: &[PathBuf]) -> Option<MlFile> {
        let mut sources = Sources::default();
        let own = Path::new(&self.origin.name).canonicalize().ok()?;
        sources.unsaved = Some((own, self.text.clone()));
        MlFile::parse_modules(&mut sources, paths).ok()
    }
}

/// What later versions are compared with. Each fact about the original is worked out at most once.
pub struct Interface<'a> {
    pub(super) original: &'a Draft,
    control: &'a Control,
    opaque_faults: OnceCell<Option<usize>>,
    unending: OnceCell<Result<usize, Stopped>>,
    exposed_types: OnceCell<Option<Vec<(String, Ty)>>>,
    users: OnceCell<Option<(Vec<PathBuf>, MlFile)>>,
}

impl<'a> Interface<'a> {
    pub fn of(original: &'a Draft, control: &'a Control) -> Interface<'a> {
        Interface {
            original,
            control,
            opaque_faults: OnceCell::new(),
            unending: OnceCell::new(),
            exposed_types: OnceCell::new(),
            users: OnceCell::new(),
        }
    }

    /// Whether this later version still compiles wherever the original did: it calls nothing that only
    /// the spec defines, looks through no abstract type, and narrows no type that unread code may rely on.
    /// What was shown to end still does.
    pub fn is_kept_by(&self, draft: &Draft) -> Result<bool, Stopped> {
        let Interface {
            original, control, ..
        } = *self;
        let specs = draft.origin.spec.iter();
        let spec_size: usize = specs.map(|(spec, _)| spec.problem.defs.funcs.len()).sum();
        let mut of_spec = (0..spec_size as u32).map(FuncId);
        let old_faults = (self.opaque_faults).get_or_init(|| original.opaque_fault_count());
        if of_spec.any(|func| draft.can_call(func) && !original.can_call(func))
            || draft.opaque_fault_count() > *old_faults
        {
            return Ok(false);
        }
        let unending = draft.unending_count(control)?;
        let old_unending = || *(self.unending).get_or_init(|| original.unending_count(control));
        Ok((unending == 0 || unending <= old_unending()?) && self.has_types_kept_by(draft))
    }

    fn has_types_kept_by(&self, draft: &Draft) -> bool {
        let original = self.original;
        // A hole has every type, so its users say what they need only through the contract.
        if original.file.fault_count() == 0 || !original.file.survey.holes.is_empty() {
            return true;
        }
        let old = self.exposed_types.get_or_init(|| original.exposed_types());
        let Some((old, new)) = old.as_ref().zip(draft.exposed_types()) else {
            return false;
        };
        let is_as_general = |((_, old), (_, new)): (&(String, Ty), &(String, Ty))| {
            new.match_onto(old, &mut Substitution::default())
        };
        old.len() == new.len() && old.iter().zip(&new).all(is_as_general)
    }

    /// What this later version breaks in the modules that use the file: their types, or a claim that
    /// passed its tests.
    pub fn user_broken_by(&self, draft: &Draft) -> Result<Option<String>, Stopped> {
        let original = self.original;
        let users = self.users.get_or_init(|| {
            let could_run = original.origin.spec.is_none() && original.file.survey.holes.is_empty();
            let paths = could_run.then(|| files_using(Path::new(&original.origin.name)))?;
            paths.first()?;
            let file = original.read_users(&paths)?;
            Some((paths, file))
        });
        let Some((paths, old)) = users else {
            return Ok(None);
        };
        let new = draft.read_users(paths);
        let Some(new) = new.filter(|new| new.fault_count() <= old.fault_count()) else {
            return Ok(Some("the types of a module that uses it".to_owned()));
        };
        let passes = |problem: &Problem| {
            let failure = Verifier::new(problem, self.control).test_thoroughly(problem)?;
            Ok(failure.is_none())
        };
        for (old, new) in old.units.iter().zip(&new.units) {
            if let (Ok(before), Ok(after)) = (&old.problem, &new.problem)
                && !passes(after)?
                && passes(before)?
            {
                return Ok(Some(format!("`{}`", old.name)));
            }
        }
        Ok(None)
    }
}

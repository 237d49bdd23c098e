//! New arms: for a value that no arm takes or that too wide an arm does, or from the contract's own match on that type.

use super::expand::{self, Child};
use super::outline::{Outline, Site};
use super::runner::Runner;
use super::site::Evidence;
use super::suite::Score;
use super::templates::Templates;
use super::text::Writer;
use crate::lang::{
    Arm, CtorId, Definitions, Expr, ExprKind, Fault, Func, Head, Literal, Origin, Pattern, Store,
    Substitution, Ty, Value, first_free, name_for,
};
use crate::mend::draft::{Code, Draft};

const NEW_ARM: u32 = 2;
const NARROWER_ARM: u32 = 4;
const BORROWED_ARM: u32 = 9;
const MOST_BORROWED: usize = 16;
const STEPS: u64 = 20_000;

/// A match of the user's, and a value that a test in focus gives it.
struct Case<'a> {
    site: &'a Site,
    subject: &'a Expr,
    arms: &'a [Arm],
    value: Value,
}

fn cases<'a>(runner: &mut Runner<'a>, evidence: &Evidence) -> Vec<Case<'a>> {
    let outline = runner.outline;
    let editable = outline.editable();
    let is_editable = |site: &Site| {
        let is_inside = |&(inner, _): &(usize, u32)| {
            site.holds(&outline.sites[inner]) && !outline.sites[inner].text.is_hole
        };
        editable.iter().any(is_inside)
    };
    let mut cases = Vec::new();
    for (index, site) in outline.sites.iter().enumerate() {
        if let ExprKind::Match(subject, arms) = &site.expr.kind
            && !arms.is_empty()
            && arms.len() == site.text.arms.len()
            && is_editable(site)
        {
            let visits = evidence
                .focus
                .iter()
                .flat_map(|&test| evidence.trace.visits(test, index));
            let visits: Vec<Value> = visits.copied().collect();
            let values = runner.evaluate(site, subject, &visits, STEPS);
            cases.extend(values.into_iter().flatten().map(|value| Case {
                site,
                subject,
                arms,
                value,
            }));
        }
    }
    cases
}

fn matches(store: &Store, pattern: &Pattern, value: Value) -> bool {
    match pattern {
        Pattern::Any => true,
        Pattern::Bind(_, inner) => matches(store, inner, value),
        Pattern::Int(number) => store.as_int(value).as_ref() == Some(number),
        Pattern::Or(options) => options.iter().any(|option| matches(store, option, value)),
        Pattern::Ctor(ctor, fields) => {
            let mut parts = fields.iter().zip(store.children(value));
            store.head(value) == Head::Ctor(*ctor)
                && parts.all(|(it, &part)| matches(store, it, part))
        }
    }
}

/// The patterns without their names and alternatives at the top.
fn heads<'p>(patterns: &[&'p Pattern]) -> Vec<&'p Pattern> {
    let own = |&pattern: &&'p Pattern| match pattern {
        Pattern::Bind(..) | Pattern::Or(_) => heads(&pattern.children().iter().collect::<Vec<_>>()),
        Pattern::Any | Pattern::Int(_) | Pattern::Ctor(..) => vec![pattern],
    };
    patterns.iter().flat_map(own).collect()
}

/// Writes the pattern that tests a value as deeply as the other arms do.
struct Generaliser<'a> {
    defs: &'a Definitions,
    store: &'a Store,
    taken: Vec<String>,
    /// Whether it has a variable where another arm has a constant, and so must come last.
    overlaps: bool,
    /// Whether it repeats the constants of another arm that has this value among them.
    repeats_constants: bool,
    /// How many constructors and constants it has tested for.
    tests: usize,
}

/// Like [`Generaliser::tests`].
fn test_count(pattern: &Pattern) -> usize {
    let inner = pattern.children().iter().map(test_count);
    match pattern {
        Pattern::Or(_) => inner.max().unwrap_or_default(),
        Pattern::Int(_) | Pattern::Ctor(CtorId::CHAR, _) => 1,
        Pattern::Ctor(ctor, _) => usize::from(!ctor.is_product()) + inner.sum::<usize>(),
        Pattern::Any | Pattern::Bind(..) => inner.sum(),
    }
}

fn constant(pattern: &Pattern) -> Option<Literal> {
    match (pattern, pattern.children()) {
        (Pattern::Int(number), _) => Some(Literal::Int(number.clone())),
        (Pattern::Ctor(CtorId::CHAR, _), [Pattern::Int(code)]) => {
            code.try_into().ok().map(Literal::Char)
        }
        _ => None,
    }
}

impl<'a> Generaliser<'a> {
    fn new(defs: &'a Definitions, store: &'a Store, site: &Site) -> Generaliser<'a> {
        let scope = site.scope();
        let variables = scope.variables.iter().map(|it| it.name.clone());
        let functions = scope.functions.iter().map(|it| it.name.clone());
        Generaliser {
            defs,
            store,
            taken: variables.chain(functions).collect(),
            overlaps: false,
            repeats_constants: false,
            tests: 0,
        }
    }

    /// The arm for the value of a case, with a hole for its body.
    fn arm(&mut self, draft: &Draft, case: &Case) -> Code {
        let patterns: Vec<&Pattern> = case.arms.iter().map(|arm| &arm.pattern).collect();
        let mut pattern = self.pattern(&patterns, case.value, &case.subject.ty, None, false);
        let mut texts = case.site.text.arms.iter();
        let omits_parentheses = texts.any(|arm| {
            let text = draft.text.text_at(arm.pattern);
            text.contains(',') && !text.starts_with('(')
        });
        if case.subject.ty.is_tuple() && pattern.starts_with('(') && omits_parentheses {
            pattern = pattern[1..pattern.len() - 1].to_owned();
        }
        Code::from(format!("{pattern} -> ??"))
    }

    fn constants(&self, others: &[&Pattern], value: Value) -> Option<Vec<String>> {
        let mut taking = others.iter().filter(|it| matches(self.store, it, value));
        taking.find_map(|&other| {
            let options = heads(&[other]).into_iter();
            options.map(|it| Some(constant(it)?.to_string())).collect()
        })
    }

    fn pattern(
        &mut self,
        others: &[&Pattern],
        value: Value,
        ty: &Ty,
        usual: Option<&str>,
        is_atom: bool,
    ) -> String {
        if let Some(options) = self
            .constants(others, value)
            .filter(|_| self.repeats_constants)
        {
            self.tests += 1;
            return match &options[..] {
                [only] if !only.starts_with('-') => only.clone(),
                _ => format!("({})", options.join(" | ")),
            };
        }
        let others = heads(others);
        let is_tested = (others.iter()).any(|&it| *it != Pattern::Any && constant(it).is_none());
        let ctor = match self.store.head(value) {
            Head::Ctor(ctor) if is_tested && !ty.is_text() && self.defs[ctor].labels.is_empty() => {
                ctor
            }
            _ => {
                self.overlaps |= !others.iter().all(|other| other.is_irrefutable());
                let is_taken = |name: &str| self.taken.iter().any(|taken| taken == name);
                let name = match usual {
                    Some(usual) => first_free(&[usual], is_taken),
                    None => name_for(self.defs, ty, is_taken),
                };
                self.taken.push(name.clone());
                return name;
            }
        };
        self.tests += usize::from(!ctor.is_product());
        let is_same = |other: &&Pattern| matches!(other, Pattern::Ctor(own, _) if *own == ctor);
        let same: Vec<&Pattern> = others.into_iter().filter(is_same).collect();
        let (defs, types) = (self.defs, self.defs.fields(ctor, ty));
        let field = |(index, ty): (usize, &Ty)| {
            let others: Vec<&Pattern> = same.iter().map(|other| &other.children()[index]).collect();
            let usual = (ctor != CtorId::TUPLE)
                .then(|| defs.usual_name(ctor, index))
                .flatten();
            let is_atom = types.len() == 1 || ctor == CtorId::CONS && index == 0;
            self.pattern(
                &others,
                self.store.children(value)[index],
                ty,
                usual,
                is_atom,
            )
        };
        let fields: Vec<String> = types.iter().enumerate().map(field).collect();
        let name = &defs[ctor].name;
        let text = match (ctor, &fields[..]) {
            (CtorId::TUPLE, _) => return format!("({})", fields.join(", ")),
            (_, []) => return name.clone(),
            (CtorId::CONS, [first, rest]) if rest == "[]" => return format!("[{first}]"),
            (CtorId::CONS, [first, rest]) => format!("{first} :: {rest}"),
            (_, [only]) => format!("{name} {only}"),
            _ => format!("{name} ({})", fields.join(", ")),
        };
        if is_atom { format!("({text})") } else { text }
    }
}

/// The score of a version with a hole, which failing tests of this weight reach.
fn hoped_for(evidence: &Evidence, at_stake: u32) -> Score {
    Score {
        failing: evidence.score().failing - at_stake / 2,
        ..evidence.score()
    }
}

/// Versions with one more arm, whose body is a hole.
pub fn missing(draft: &Draft, runner: &mut Runner, evidence: &Evidence) -> Vec<Child> {
    let is_unmatched =
        |run: &&super::runner::Run| matches!(run.output, None | Some(Err(Fault::NoMatch(_))));
    let at_stake: u32 = evidence
        .runs
        .iter()
        .filter(is_unmatched)
        .map(|it| it.score.failing)
        .sum();
    let mut children: Vec<Child> = Vec::new();
    for case in cases(runner, evidence) {
        let store = &runner.machine.store;
        let takes = |arm: &Arm| arm.guard.is_none() && matches(store, &arm.pattern, case.value);
        if !case.arms.iter().any(takes)
            && let Some(draft) = with_missing_arm(draft, &runner.outline.defs, store, &case)
            && children
                .iter()
                .all(|known| known.draft.text.text != draft.text.text)
        {
            let (cost, score) = (NEW_ARM, hoped_for(evidence, at_stake));
            children.push(Child { draft, cost, score });
        }
    }
    children
}

fn with_missing_arm(
    draft: &Draft,
    defs: &Definitions,
    store: &Store,
    case: &Case,
) -> Option<Draft> {
    let mut generaliser = Generaliser::new(defs, store, case.site);
    let patterns: Vec<&Pattern> = case.arms.iter().map(|arm| &arm.pattern).collect();
    generaliser.overlaps = patterns.iter().any(|it| matches(store, it, case.value));
    let arm = generaliser.arm(draft, case);
    // Arms usually follow the order of their constructors.
    let is_later = |pattern: &&Pattern| matches!((pattern, store.head(case.value)), (Pattern::Ctor(own, _), Head::Ctor(new)) if *own >= new && !own.is_product());
    let texts = &case.site.text.arms;
    let last = texts.last()?;
    let before =
        |text: &crate::syntax::survey::ArmText| draft.with_arm_before(text.pattern, arm.clone());
    match patterns
        .iter()
        .position(is_later)
        .filter(|_| !generaliser.overlaps)
    {
        Some(position) => before(&texts[position]),
        None => (draft.with_arm_after(last, arm.clone()))
            .or_else(|| before(last).filter(|_| !generaliser.overlaps)),
    }
}

/// Versions with one more arm, whose body is a hole, before a wider one. It tests a value as the other
/// arms do, and no test that passes goes through it.
pub fn narrower(draft: &Draft, runner: &mut Runner, evidence: &Evidence) -> Vec<Child> {
    let outline = runner.outline;
    let mut arms = Vec::new();
    for case in cases(runner, evidence) {
        let store = &runner.machine.store;
        let mut generaliser = Generaliser::new(&outline.defs, store, case.site);
        generaliser.repeats_constants = true;
        let arm = generaliser.arm(draft, &case).text;
        let takes = |arm: &Arm| arm.guard.is_none() && matches(store, &arm.pattern, case.value);
        if let Some(position) = case.arms.iter().position(takes)
            && generaliser.tests > test_count(&case.arms[position].pattern)
        {
            let arm = (case.site.text.arms[position].pattern, arm);
            arms.extend(Some(arm).filter(|it| !arms.contains(it)));
        }
    }
    let child = |(before, arm): (_, String)| {
        let draft = draft.with_arm_before(before, arm.into())?;
        let outline = Outline::new(&draft, outline.unit)?;
        let hole = outline.editable().first()?.0;
        let trace = Runner::new(&outline, outline.defs.clone(), runner.suite).trace();
        let mut at_stake = 0;
        for (test, run) in evidence.runs.iter().enumerate() {
            if !trace.visits(test, hole).is_empty() {
                at_stake += (!run.passes).then_some(run.score.failing)?;
            }
        }
        let (cost, score) = (NARROWER_ARM, hoped_for(evidence, at_stake));
        (at_stake > 0).then_some(Child { draft, cost, score })
    };
    arms.into_iter().filter_map(child).collect()
}

/// Whether `general` takes every value that `special` does, as far as their shapes show.
fn subsumes(general: &Pattern, special: &Pattern) -> bool {
    heads(&[special]).into_iter().all(|special| {
        heads(&[general])
            .into_iter()
            .any(|general| match (general, special) {
                (Pattern::Ctor(own, fields), Pattern::Ctor(other, parts)) => {
                    own == other && fields.iter().zip(parts).all(|(a, b)| subsumes(a, b))
                }
                _ => general.is_irrefutable() || general == special,
            })
    })
}

/// Versions that pass more tests with an arm of the contract's before a wider one of their own.
pub fn borrowed(
    draft: &Draft,
    templates: &Templates,
    runner: &mut Runner,
    evidence: &Evidence,
) -> Vec<Child> {
    let outline = runner.outline;
    let mut drafts: Vec<Draft> = Vec::new();
    let mut tried: Vec<(crate::lang::Span, &Arm)> = Vec::new();
    for case in cases(runner, evidence) {
        let store = &runner.machine.store;
        let takes = |arm: &Arm| matches(store, &arm.pattern, case.value);
        let Some(position) = case.arms.iter().position(takes) else {
            continue;
        };
        let before = case.site.text.arms[position].pattern;
        for (donor, arm) in arms_on(templates, &case.subject.ty) {
            let is_narrower =
                arm.guard.is_some() || !subsumes(&arm.pattern, &case.arms[position].pattern);
            if takes(arm) && is_narrower && !tried.contains(&(before, arm)) {
                tried.push((before, arm));
                let codes = transplants(draft, outline, templates, case.site, donor, arm);
                drafts.extend(
                    codes
                        .into_iter()
                        .filter_map(|it| draft.with_arm_before(before, it)),
                );
            }
        }
    }
    let child = |draft: Draft| {
        let score = expand::score(&Outline::new(&draft, outline.unit)?, runner.suite);
        let cost = BORROWED_ARM;
        (score.failing < evidence.score().failing).then_some(Child { draft, cost, score })
    };
    drafts
        .into_iter()
        .take(MOST_BORROWED)
        .filter_map(child)
        .collect()
}

/// The arms of the contract's matches on a type.
fn arms_on<'t>(templates: &'t Templates, ty: &Ty) -> Vec<(&'t Func, &'t Arm)> {
    let mut found = Vec::new();
    for donor in &templates.translations {
        donor.body.visit(&mut |expr| {
            if let ExprKind::Match(subject, arms) = &expr.kind
                && !ty.is_bool()
                && subject.ty.match_onto(ty, &mut Substitution::default())
            {
                found.extend(arms.iter().map(|arm| (donor, arm)));
            }
        });
    }
    found
}

/// The text of the arm, for each way to give its free variables those of the site.
fn transplants(
    draft: &Draft,
    outline: &Outline,
    templates: &Templates,
    site: &Site,
    donor: &Func,
    arm: &Arm,
) -> Vec<Code> {
    let matching = Expr::matching(Expr::tuple(Vec::new()), vec![arm.clone()]);
    let Some((_, mentions)) = templates.terms_of_use(outline, &matching) else {
        return Vec::new();
    };
    let template = Func {
        params: mentions.variables.clone(),
        locals: donor.locals.clone(),
        ..Func::new("", Origin::User, 0, Vec::new(), matching)
    };
    let wanted = template.params.iter().map(|&param| template.local(param));
    let choices = outline.assignments(site, wanted, &Substitution::default());
    let write = |args| {
        let mut writer = Writer::new(draft, outline, templates, site);
        let matching = template.inlined(args, &mut writer.locals);
        writer.arm(matching)
    };
    choices.into_iter().map(write).collect()
}

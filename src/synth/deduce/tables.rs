//! A list that is specified by position: a length, and a formula for each item.

use super::builder::{Builder, constructed, list_of};
use super::formula::{
    Fact, all, choice, collect, distinct, facts_about, formula_of, operands, replaced, truth,
};
use super::loops::bound_in;
use super::solve::{Code, Solver};
use super::sum::{Sum, arithmetic, int, offset};
use crate::lang::{CtorId, Expr, ExprKind, Prim, Ty, Var};

const MAX_LENGTHS: usize = 3;
const MAX_ITEMS: usize = 40;

/// The unknown list, its length, and the variables for one position and its item.
struct Table {
    list: Var,
    length: Expr,
    index: Var,
    item: Var,
}

impl Solver {
    pub fn sequences(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Code> {
        if self.code.var(unknown).ty.is_string() {
            return self.strings(unknown, facts);
        }
        let by_position: Vec<Fact> = facts
            .iter()
            .flat_map(|fact| self.code.by_position(fact, unknown))
            .collect();
        let mut found = Vec::new();
        for length in self.lengths(unknown, &by_position) {
            let ty = self.code.var(unknown).ty.args()[0].clone();
            let table = Table {
                list: unknown,
                length,
                index: self.code.fresh("i", &Ty::int()),
                item: self.code.usual(&ty, &[]),
            };
            found.extend(self.tabulated(&table, &by_position));
        }
        found.extend(self.selections(unknown, facts));
        found
    }

    /// Solves for the characters, and writes the function of the library that goes with that for lists.
    fn strings(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Code> {
        let chars = self.code.usual(&list_of(&Ty::char()), &[]);
        let mut formula = formula_of(facts);
        formula.rewrite(&mut |part| {
            for (of_string, of_list) in
                [("String.length", "List.length"), ("String.get", "List.nth")]
            {
                if let Some(args) = self
                    .code
                    .args_of(part, of_string)
                    .filter(|args| args[0].as_var() == Some(unknown))
                {
                    let args = [&[self.code.var(chars)], &args[1..]].concat();
                    *part = self.code.call(of_list, args, &part.ty.clone());
                }
            }
        });
        let facts = facts_about(&formula, chars);
        let facts: Vec<Fact> = facts
            .into_iter()
            .filter(|fact| !fact.formula().uses(unknown))
            .collect();
        let lists = self.sequences(chars, &facts);
        let as_string = |code: Code| {
            let args = self.code.args_of(&code.expr, "List.init")?.to_vec();
            Some(code.map(|_| self.code.call("String.init", args, &Ty::string())))
        };
        lists.into_iter().filter_map(as_string).collect()
    }

    /// What the facts say of the length or, failing that, the ends of the ranges that they speak of.
    fn lengths(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Expr> {
        let length = self.code.fresh("n", &Ty::int());
        let read = self.code.length(&self.code.var(unknown));
        let about_length = facts
            .iter()
            .map(|fact| replaced(&fact.formula(), &read, &self.code.var(length)));
        let stated: Vec<Expr> = about_length
            .filter(|formula| formula.uses(length) && !formula.uses(unknown))
            .collect();
        let mut lengths = Vec::new();
        if !stated.is_empty() {
            let solutions = self.solve(length, &all(stated));
            lengths.extend(
                solutions
                    .into_iter()
                    .filter(|code| !code.is_trial)
                    .map(|code| code.expr),
            );
        }
        let is_fixed = lengths.len() == 1;
        for fact in facts.iter().filter(|_| !is_fixed) {
            if let [var] = fact.vars[..] {
                let ends = fact
                    .guards
                    .iter()
                    .filter_map(|guard| bound_in(guard, var, true));
                lengths.splice(
                    1.min(lengths.len())..1.min(lengths.len()),
                    ends.filter(|end| self.can_read(end)),
                );
            }
        }
        distinct(lengths).into_iter().take(MAX_LENGTHS).collect()
    }

    fn tabulated(&mut self, table: &Table, facts: &[Fact]) -> Vec<Code> {
        let previous = self.code.fresh("previous", &self.code.var(table.item).ty);
        let in_range = all(self.code.in_range(table.index, &int(0), &table.length));
        let mut about_item = Vec::new();
        for fact in facts {
            let known = self
                .code
                .pre
                .iter()
                .fold(in_range.clone(), |known, part| all([known, part.clone()]));
            let restated = self.code.at_position(table, fact, previous);
            about_item.extend(
                restated
                    .and_then(|fact| fact.given(&known))
                    .map(|fact| fact.formula()),
            );
        }
        let formula = self.code.expose(&all(about_item), table.index);
        if formula.uses(previous) {
            return self.scanned(table, &formula, previous);
        }
        let sources = self.sources(table, &formula);
        let items = self
            .code
            .several(sources.iter().map(|source| &source.ty.args()[0]));
        let mut named = formula.clone();
        for (source, &item) in sources.iter().zip(&items) {
            let read = self.code.item(source, self.code.var(table.index));
            named = replaced(&named, &read, &self.code.var(item));
        }
        let scope = [&[table.index], &items[..]].concat();
        let bodies = self.within(&scope, |solver| solver.solve(table.item, &named));
        let write =
            |body: Code| body.map(|body| self.code.traversal(table, &sources, &items, body));
        bodies.into_iter().take(MAX_ITEMS).map(write).collect()
    }

    /// The lists as long as the result: the one that its length names, and another that is read along
    /// with it.
    fn sources(&mut self, table: &Table, formula: &Expr) -> Vec<Expr> {
        let Some([first]) = self.code.args_of(&table.length, "List.length") else {
            return Vec::new();
        };
        let read = collect(formula, |part| {
            match self.code.args_of(part, "List.nth")? {
                [list, index] if index.as_var() == Some(table.index) && self.can_read(list) => {
                    Some(list.clone())
                }
                _ => None,
            }
        });
        let mut sources = vec![first.clone()];
        for list in read.iter().filter(|&list| list != first) {
            if sources.len() < 2 && self.code.are_equally_long(list, first) {
                sources.insert(usize::from(*list != read[0]), list.clone());
            }
        }
        sources
    }

    /// Each item follows from the one before it.
    fn scanned(&mut self, table: &Table, formula: &Expr, previous: Var) -> Vec<Code> {
        let Table { index, item, .. } = *table;
        let first = self.code.at(formula, index, &int(0));
        let first = all(super::formula::conjuncts(&first)
            .into_iter()
            .filter(|part| !part.uses(previous)));
        let seeds = self.solve(item, &first);
        let later = self
            .code
            .at(formula, index, &offset(&self.code.var(index), 1));
        let is_later = Expr::test(Prim::Le, int(0), self.code.var(index));
        let mut facts = facts_about(&later, item);
        facts.retain(|fact| fact.claim.uses(previous));
        let facts: Vec<Fact> = facts
            .iter()
            .filter_map(|fact| fact.given(&is_later))
            .collect();
        let steps = self.within(&[index, previous], |solver| {
            solver.solve_facts(item, &facts)
        });
        let ty = self.code.var(table.list).ty;
        let empty = constructed(CtorId::NIL, Vec::new(), &ty);
        let is_empty = self
            .code
            .simplified(&Expr::test(Prim::Gt, table.length.clone(), int(0)));
        let mut found = Vec::new();
        for (seed, step) in seeds
            .iter()
            .take(2)
            .flat_map(|seed| steps.iter().take(2).map(move |step| (seed, step)))
        {
            let step = self.code.lambda(&[previous, index], step.expr.clone());
            let args = vec![int(0), offset(&table.length, -1), step, seed.expr.clone()];
            let list = self.code.call("scan_between_helper", args, &ty);
            found.push(Code::of(choice(is_empty.clone(), list, empty.clone())));
        }
        found
    }
}

impl Builder {
    /// `List.init`, or the `map` that says the same.
    fn traversal(
        &mut self,
        table: &Table,
        sources: &[Expr],
        items: &[Var],
        mut body: Expr,
    ) -> Expr {
        let ty = self.var(table.list).ty;
        let index = table.index;
        if sources.len() == 1 && body.as_var() == Some(items[0]) {
            return sources[0].clone();
        }
        let (name, params, lists) = match (sources, body.uses(index)) {
            ([_], false) => ("List.map", items.to_vec(), sources),
            ([_, _], false) => ("List.map2", items.to_vec(), sources),
            ([first, ..], true) if body.uses(items[0]) => (
                "List.mapi",
                vec![index, items[0]],
                std::slice::from_ref(first),
            ),
            _ => ("List.init", vec![index], &[][..]),
        };
        for (source, &item) in sources.iter().zip(items).skip(lists.len()) {
            let read = self.item(source, self.var(index));
            body = replaced(&body, &self.var(item), &read);
        }
        let function = self.lambda(&params, body);
        let args = match lists {
            [] => vec![table.length.clone(), function],
            lists => [&[function], lists].concat(),
        };
        self.call(name, args, &ty)
    }

    /// The fact in terms of `List.nth list`, where it speaks of the head, of a slice or of all the items.
    fn by_position(&mut self, fact: &Fact, list: Var) -> Vec<Fact> {
        let whole = self.var(list);
        let head = self.call("List.hd", vec![whole.clone()], &whole.ty.args()[0]);
        let first = self.item(&whole, int(0));
        let claim = replaced(&fact.claim, &head, &first);
        let index = self.fresh("i", &Ty::int());
        let sliced = operands(&claim, Prim::Eq).and_then(|sides| {
            let own = usize::from(sides[1].uses(list));
            Some((
                self.as_slice(&sides[own])
                    .filter(|(source, ..)| *source == whole)?,
                sides[1 - own].clone(),
            ))
        });
        let Some(((_, low, high), other)) = sliced.filter(|(_, other)| !other.uses(list)) else {
            return vec![Fact {
                claim,
                ..fact.clone()
            }];
        };
        let shift = Sum::difference(&self.var(index), &low);
        let value = match self.as_slice(&other) {
            Some((source, start, _)) => self.item(&source, shift.with(&start, 1).to_expr()),
            None => self.item(&other, shift.to_expr()),
        };
        vec![Fact {
            vars: [&fact.vars[..], &[index]].concat(),
            guards: [fact.guards.clone(), self.in_range(index, &low, &high)].concat(),
            claim: Expr::test(Prim::Eq, self.item(&whole, self.var(index)), value),
        }]
    }

    /// The list and the range, if `expr` keeps the items whose positions lie between two bounds.
    pub fn as_slice(&mut self, expr: &Expr) -> Option<(Expr, Expr, Expr)> {
        let is_call = expr.callee().is_some_and(|func| self.is_users(func));
        let expr = if is_call {
            self.unfolded(expr)?
        } else {
            expr.clone()
        };
        let [keeps, list] = self.args_of(&expr, "List.filteri")? else {
            return None;
        };
        let ExprKind::Closure(func, captured) = &keeps.kind else {
            return None;
        };
        let index = self.fresh("i", &Ty::int());
        let item = self.usual(&list.ty.args()[0], &[]);
        let args = [captured.clone(), vec![self.var(index), self.var(item)]].concat();
        let func = self.defs[*func].clone();
        let test =
            (func.params.len() == args.len()).then(|| self.body_at(&func, &args, &truth(true)))?;
        let limit = |is_upper| {
            test.conjuncts()
                .into_iter()
                .find_map(|part| bound_in(part, index, is_upper))
        };
        Some((list.clone(), limit(false)?, limit(true)?))
    }

    /// What the fact says of the item at the table's index, and perhaps of the one before it.
    fn at_position(&mut self, table: &Table, fact: &Fact, previous: Var) -> Option<Fact> {
        let list = self.var(table.list);
        let read = self.length(&list);
        let mut parts: Vec<Expr> = fact
            .guards
            .iter()
            .chain([&fact.claim])
            .map(|part| replaced(part, &read, &table.length))
            .collect();
        let positions = collect(&all(parts.clone()), |part| {
            match self.args_of(part, "List.nth")? {
                [source, position] if *source == list => Some(position.clone()),
                _ => None,
            }
        });
        let gap = |a: &Expr, b: &Expr| Sum::difference(a, b).as_constant();
        let position = match &positions[..] {
            [only] => only,
            [later, earlier] | [earlier, later] if gap(later, earlier) == Some(1) => later,
            _ => return None,
        };
        for other in &positions {
            let name = self.var(if other == position {
                table.item
            } else {
                previous
            });
            let read = self.item(&list, other.clone());
            parts = parts
                .iter()
                .map(|part| replaced(part, &read, &name))
                .collect();
        }
        let index = self.var(table.index);
        let mut vars = fact.vars.clone();
        let difference = Sum::difference(position, &index);
        let solvable = vars
            .iter()
            .enumerate()
            .find_map(|(place, &var)| Some((place, difference.linear_in(var)?)));
        if let Some((place, (factor, rest))) = solvable {
            let var = vars.remove(place);
            if factor.abs() > 1 {
                let remainder = |expr| arithmetic(Prim::Mod, expr, int(factor.abs()));
                let wanted = rest.clone().with(&index, 1).to_expr();
                let is_constant = matches!(wanted.kind, ExprKind::Int(_));
                let wanted = if is_constant {
                    wanted
                } else {
                    remainder(wanted)
                };
                parts = [
                    vec![Expr::test(Prim::Eq, remainder(index.clone()), wanted)],
                    parts,
                ]
                .concat();
            }
            let rest = if factor.abs() > 1 {
                rest.clone().plus(-rest.constant % factor)
            } else {
                rest
            };
            let value = rest.divided_by(-factor);
            parts = parts
                .iter()
                .map(|part| self.at(part, var, &value))
                .collect();
        } else {
            parts.insert(0, Expr::test(Prim::Eq, index, position.clone()));
        }
        let claim = parts.pop()?;
        let restated = Fact {
            vars,
            guards: parts,
            claim,
        };
        (!restated.formula().uses(table.list)).then_some(restated)
    }
}

//! The accepting run of a program as a Graphviz drawing.

use std::fmt::Write;

use crate::fta::Input;
use crate::fta::{Context, Points, Run};
use crate::fta::{Sketch, Symbol, Tree};
use crate::lang::{CtorId, Head, Value};

/// How many of the product's inputs are drawn.
const COLUMNS: usize = 3;
const MAX_VALUE_CHARS: usize = 44;

struct Drawing<'a, 'c> {
    cx: &'a mut Context<'c>,
    points: Vec<&'a Input>,
    run: Run,
    /// The trees that have a state, with the inputs that reach them.
    states: Vec<(Tree, Vec<bool>)>,
    switches: usize,
    out: String,
}

fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('\n', "\\n")
    )
}

/// Boxes are states, with one line for each input. Circles are transitions.
pub fn draw(cx: &mut Context, points: &Points, program: &Sketch) -> String {
    let step = (points.by_size.len() / (2 * COLUMNS)).max(1);
    let points: Vec<_> = points
        .by_size
        .iter()
        .step_by(step)
        .take(COLUMNS)
        .map(|&point| &points.inputs[point])
        .collect();
    let calls: Vec<String> = points
        .iter()
        .map(|input| {
            cx.grammar
                .problem
                .show_call(&cx.space.oracle.machine, &input.args)
        })
        .collect();
    let out = format!(
        "digraph automaton {{\n  rankdir=BT; labelloc=t; fontname=monospace; node [fontname=monospace, shape=box, style=rounded]; edge [fontname=monospace];\n  label={};\n",
        quoted(&calls.join("\n"))
    );
    let reached = vec![true; points.len()];
    let mut drawing = Drawing {
        cx,
        points,
        run: Run::new(program.clone()),
        states: Vec::new(),
        switches: 0,
        out,
    };
    let (accepting, _) = drawing.sketch(program, &reached);
    format!("{}  {accepting} [peripheries=2];\n}}\n", drawing.out)
}

impl Drawing<'_, '_> {
    fn node(&mut self, name: &str, symbol: &str, values: &[Value], sources: &[(String, String)]) {
        let show = |&value: &Value| {
            let text = self
                .cx
                .grammar
                .problem
                .show(&self.cx.space.oracle.machine, value);
            text.char_indices()
                .nth(MAX_VALUE_CHARS)
                .map_or(text.clone(), |(end, _)| format!("{}...", &text[..end]))
        };
        let label = quoted(&values.iter().map(show).collect::<Vec<_>>().join("\n"));
        let _ = writeln!(
            self.out,
            "  {name} [label={label}];\n  by_{name} [label={}, shape=ellipse, style=filled, fillcolor=lightgrey];\n  by_{name} -> {name};",
            quoted(symbol)
        );
        for (source, role) in sources {
            let _ = writeln!(
                self.out,
                "  {source} -> by_{name} [label={}];",
                quoted(role)
            );
        }
    }

    fn tree(&mut self, tree: &Tree, reached: &[bool]) -> (String, Vec<Value>) {
        let mut value_at = |(input, &is_reached): (&&Input, &bool)| match is_reached {
            true => self.cx.evaluate(tree, &input.slots, &mut |cx, args| {
                self.run.result(cx, &args)
            }),
            false => Value::BOTTOM,
        };
        let values: Vec<Value> = self.points.iter().zip(reached).map(&mut value_at).collect();
        if let Some(known) = self.states.iter().position(|(other, points)| {
            other == tree && (points == reached || tree.args.is_empty() && tree.origin().is_some())
        }) {
            return (format!("q{known}"), values);
        }
        let role = |index: usize| {
            if tree.args.len() > 1 {
                (index + 1).to_string()
            } else {
                String::new()
            }
        };
        let sources: Vec<(String, String)> = tree
            .args
            .iter()
            .enumerate()
            .map(|(index, arg)| (self.tree(arg, reached).0, role(index)))
            .collect();
        let name = format!("q{}", self.states.len());
        self.states.push((tree.clone(), reached.to_vec()));
        self.node(&name, &self.label(tree), &values, &sources);
        (name, values)
    }

    fn label(&self, tree: &Tree) -> String {
        let problem = &self.cx.grammar.problem;
        let defs = self.cx.grammar.defs();
        let signature = problem.signature();
        let ctor_name = |ctor: CtorId| problem.dialect.ctor_name(defs, ctor);
        match tree.symbol {
            Symbol::Slot(slot) if signature.params.len() == self.cx.grammar.slots.len() => {
                signature.local(signature.params[slot]).name.clone()
            }
            Symbol::Slot(slot) => format!("input {}", slot + 1),
            Symbol::Field(ctor, index) => format!("field {} of {}", index + 1, ctor_name(ctor)),
            Symbol::Literal(index) => problem.literals[index].to_string(),
            Symbol::Ctor(ctor) => ctor_name(ctor).to_owned(),
            Symbol::Prim(prim) => prim.symbol().to_owned(),
            Symbol::Step(prim) => format!("{} 1", prim.symbol()),
            Symbol::Call(func) | Symbol::Partner(func) | Symbol::Closure(func) => {
                defs[func].name.clone()
            }
            Symbol::Apply => "apply".to_owned(),
            Symbol::Recurse(_) => format!("{} (angelic)", signature.name),
        }
    }

    fn sketch(&mut self, sketch: &Sketch, reached: &[bool]) -> (String, Vec<Value>) {
        let (switch, arms) = match sketch {
            Sketch::Match(switch, arms) => (switch, arms),
            Sketch::Leaf(tree) => return self.tree(tree, reached),
            Sketch::Hole(_) => return ("hole".to_owned(), vec![Value::UNKNOWN; reached.len()]),
        };
        let (subject, subjects) = self.tree(&switch.subject, reached);
        let arm_of = |&value: &Value| {
            if let Head::Ctor(ctor) = self.cx.store().head(value) {
                switch.arm_for(ctor)
            } else {
                None
            }
        };
        let taken: Vec<Option<usize>> = subjects.iter().map(arm_of).collect();
        let mut sources = vec![(subject, "subject".to_owned())];
        let mut values = vec![Value::BOTTOM; reached.len()];
        for (index, arm) in arms.iter().enumerate() {
            let (state, results) = self.sketch(
                arm,
                &taken
                    .iter()
                    .map(|&arm| arm == Some(index))
                    .collect::<Vec<_>>(),
            );
            (0..values.len())
                .filter(|&column| taken[column] == Some(index))
                .for_each(|column| values[column] = results[column]);
            let problem = &self.cx.grammar.problem;
            sources.push((
                state,
                switch.cases[index]
                    .map_or("_", |ctor| problem.dialect.ctor_name(&problem.defs, ctor))
                    .to_owned(),
            ));
        }
        self.switches += 1;
        let name = format!("m{}", self.switches);
        self.node(&name, "match", &values, &sources);
        (name, values)
    }
}

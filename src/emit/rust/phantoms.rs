//! Rust refuses a type parameter that no field holds, so such parameters are erased.

use rustc_hash::FxHashSet;

use crate::lang::{CallGraph, DataId, Definitions, Local, Ty, TyCon};
use crate::spec::Problem;

/// The parameters that values hold, each as its type and its position.
struct Held(FxHashSet<(DataId, usize)>);

impl Held {
    /// The least solution, so a parameter that only recursion mentions is not held.
    fn in_types_of(defs: &Definitions) -> Held {
        let mut held = Held(FxHashSet::default());
        loop {
            let before = held.0.len();
            for (id, data) in (0..).map(DataId).zip(&defs.datas) {
                let fields = data.ctors.iter().flat_map(|&ctor| &defs[ctor].fields);
                let vars: Vec<_> = fields.flat_map(|ty| held.only(ty).vars()).collect();
                let positions =
                    (0..data.params.len()).filter(|&at| vars.contains(&data.params[at]));
                held.0.extend(positions.map(|position| (id, position)));
            }
            if held.0.len() == before {
                return held;
            }
        }
    }

    /// `ty` with only the arguments that are held.
    fn only(&self, ty: &Ty) -> Ty {
        let Some(con) = ty.con() else {
            return ty.clone();
        };
        let is_held = |&(position, _): &(usize, &Ty)| match con {
            TyCon::Data(id) => self.0.contains(&(id, position)),
            TyCon::Int | TyCon::Tuple | TyCon::Arrow => true,
        };
        let args = ty.args().iter().enumerate().filter(is_held);
        Ty::Con(con, args.map(|(_, arg)| self.only(arg)).collect())
    }
}

pub fn erased(problem: &Problem) -> Problem {
    let mut defs = Definitions::clone(&problem.defs);
    let held = Held::in_types_of(&defs);
    for (id, data) in (0..).map(DataId).zip(&mut defs.datas) {
        let mut positions = 0..;
        data.params.retain(|_| {
            positions
                .next()
                .is_some_and(|at| held.0.contains(&(id, at)))
        });
    }
    for field in defs.ctors.iter_mut().flat_map(|ctor| &mut ctor.fields) {
        *field = held.only(field);
    }
    // This forgets what the copy has cached about the old types.
    defs.truncate(defs.extent());
    for id in CallGraph::new(&defs).reachable(problem.roots()) {
        let mut func = defs[id].clone();
        let retype = |local: &Local| Local {
            ty: held.only(&local.ty),
            ..local.clone()
        };
        func.locals = func.locals.iter().map(retype).collect();
        func.body.rewrite(&mut |expr| expr.ty = held.only(&expr.ty));
        defs.replace_func(id, func);
    }
    Problem {
        defs: defs.into(),
        ..problem.clone()
    }
}

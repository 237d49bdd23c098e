//! Helpers that Seraph writes unasked, and programs with many arms.

use seraph::{Guarantee, Report};

use crate::common::{root, synthesize};

fn gallery(name: &str) -> Report {
    synthesize(&std::fs::read_to_string(root().join(format!("specs/{name}.toml"))).unwrap())
}

/// The names of the functions that a proved program defines.
fn functions(report: Report) -> Vec<String> {
    assert_eq!(report.guarantee, Some(Guarantee::Proved), "{report:?}");
    let name = |line: &str| {
        let mut starts = ["let rec ", "let ", "and "].into_iter();
        let rest = starts.find_map(|start| line.strip_prefix(start))?;
        rest.split(' ').next().map(str::to_owned)
    };
    report.program.unwrap().lines().filter_map(name).collect()
}

#[test]
fn a_loop_of_the_reference_is_written_again() {
    let report = synthesize(
        "signature = 'sums (rows : int list list) : int list'
         components = ['+', '<']
         reference = 'List.filter (fun sum -> 0 < sum) (List.map (List.fold_left (+) 0) rows)'",
    );
    assert_eq!(report.stats.found_by.as_deref(), Some("borrow"));
}

#[test]
fn a_helper_that_is_called_at_each_node_is_tupled_unasked() {
    assert_eq!(
        gallery("algorithms/is_leftist").growth.as_deref(),
        Some("n")
    );
}

#[test]
fn a_pair_of_results_saves_the_second_call() {
    let report = gallery("algorithms/lucas");
    assert_eq!(report.growth.as_deref(), Some("n"));
    assert_eq!(report.guarantee, Some(Guarantee::Proved));
}

#[test]
fn halving_takes_logarithmic_time() {
    let report = gallery("algorithms/times");
    assert_eq!(report.growth.as_deref(), Some("log n"));
    // Whether the product is proved depends on the version of Z3.
    assert!(report.program.unwrap().contains("times a (n / 2)"));
}

#[test]
fn a_loop_that_gathers_backwards_gets_its_reversal() {
    assert_eq!(functions(gallery("algorithms/double_all")).len(), 3);
}

#[test]
fn a_work_list_saves_the_stack() {
    assert_eq!(
        functions(gallery("algorithms/sum_in_constant_stack")).len(),
        2
    );
}

#[test]
fn a_result_is_added_when_two_inputs_conflict() {
    let report = synthesize(
        "signature = 'best (xs : int list) : int'
         definitions = 'let rec backs = function [] -> [[]] | _ :: r as xs -> xs :: backs r let total xs = List.fold_left (+) 0 xs'
         components = ['+', 'max']
         reference = 'List.fold_left max 0 (List.map total (backs xs))'
         complexity = 'n'",
    );
    assert_eq!(report.growth.as_deref(), Some("n"));
    assert_eq!(report.stats.found_by.as_deref(), Some("tuple"));
}

#[test]
fn equations_define_functions_that_call_each_other() {
    let names = functions(gallery("algorithms/forest"));
    assert!(
        names.ends_with(&["weight".to_owned(), "weights".to_owned()]),
        "{names:?}"
    );
}

#[test]
fn a_task_that_needs_no_helper_gets_none() {
    assert_eq!(functions(gallery("course/tree_mirror")).len(), 1);
}

#[test]
fn one_conjunction_settles_each_of_many_arms() {
    let report = gallery("algorithms/least_of_five");
    assert_eq!(report.guarantee, Some(Guarantee::Proved));
    assert_eq!(report.program.unwrap().matches("if ").count(), 4);
}

#[test]
fn matches_on_two_parameters_are_one_match_on_their_tuple() {
    let program = gallery("course/dot_product").program.unwrap();
    assert_eq!(program.matches("match (").count(), 1, "{program}");
    assert_eq!(program.matches("match ").count(), 1, "{program}");
}

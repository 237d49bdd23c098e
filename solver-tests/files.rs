//! Files as people save them, and the limits on their size.

use crate::common::{Folder, Run};

const TOML: &str = "# café\nsignature = \"f (xs : int list) : int\"\ndefinitions = \"\"\"\n(* déjà vu *)\nlet rec total = function\n  | [] -> 0\n  | x :: rest -> x + total rest\n\"\"\"\npost = \"result = total xs\"\n";
const MLS: &str = "(* café *)\ntype nat =\n  | O\n  | S of nat\nsynth nat -> nat satisfying\n[0] -> 0,\n[2] -> 4\n";

fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(unit)
            .collect()
    };
    vec![
        ("byte-order mark", format!("\u{feff}{text}").into()),
        ("UTF-16 LE", utf16(u16::to_le_bytes)),
        ("UTF-16 BE", utf16(u16::to_be_bytes)),
        ("Windows-1252", text.chars().map(|c| c as u8).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("non-breaking spaces", text.replace(' ', "\u{a0}").into()),
        ("no final newline", text.trim_end().into()),
    ]
}

#[test]
fn every_way_of_saving_gives_the_same_program() {
    for (text, plain, odd) in [
        (TOML, "a.toml", "mes spécs/Ünï cøde.TOML"),
        (MLS, "a.mls", "mes spécs/Ünï cøde.MLS"),
    ] {
        let folder = Folder::new();
        let expected = folder.write(plain, text).seraph(&["synth", plain]).stdout;
        assert!(expected.contains("match"));
        for (how, bytes) in savings(text) {
            let outcome = folder.write(odd, bytes).seraph(&["synth", odd]);
            assert_eq!(outcome.stdout, expected, "{how}: {}", outcome.stderr);
        }
    }
}

fn refused(outcome: Run, reason: &str) {
    assert!(
        outcome.code == 2 && outcome.stderr.contains(reason),
        "{}",
        &outcome.stderr[..outcome.stderr.len().min(500)]
    );
}

#[test]
fn past_the_limits_a_file_is_refused() {
    let folder = Folder::new();
    let with_post = |post: String| {
        folder
            .write(
                "a.toml",
                format!("signature = 'f (x : int) : int'\npost = '{post}'"),
            )
            .seraph(&["synth", "a.toml"])
    };
    refused(
        with_post(format!(
            "{}true{}",
            "(".repeat(200_000),
            ")".repeat(200_000)
        )),
        "nest",
    );
    refused(
        with_post(format!("result = x{}", " + x".repeat(200_000))),
        "nest",
    );
    refused(
        with_post(format!("result = {}", "9".repeat(5_000))),
        "digits",
    );
    refused(with_post(" ".repeat(17 << 20)), "16 MiB");
    refused(
        folder
            .write("a.mls", MLS.replace("[2]", "[99999999]"))
            .seraph(&["synth", "a.mls"]),
        "10000",
    );
}

#[test]
fn includes_are_followed_but_not_in_circles() {
    let folder = Folder::new();
    folder
        .write("lib/nat.decls", "type nat = | O | S of nat")
        .write("lib/all.decls", "include \"nat.decls\"");
    assert_eq!(
        folder
            .write(
                "a.mls",
                "include \"lib/all.decls\"\nsynth nat -> nat satisfying [0] -> 1"
            )
            .seraph(&["synth", "a.mls"])
            .code,
        0
    );
    refused(
        folder
            .write("lib/nat.decls", "include \"all.decls\"")
            .seraph(&["synth", "a.mls"]),
        "includes itself",
    );
    (0..100).for_each(|depth| {
        _ = folder.write(
            &format!("d{depth}.mls"),
            format!("include \"d{}.mls\"", depth + 1),
        )
    });
    refused(folder.seraph(&["synth", "d0.mls"]), "at most 64");
}

#[test]
fn a_list_of_ten_thousand_elements_is_fine() {
    let list = format!(
        "[{}]",
        (0..10_000)
            .map(|item| (item % 7).to_string())
            .collect::<Vec<_>>()
            .join("; ")
    );
    let folder = Folder::new();
    folder.write(
        "a.toml",
        format!("signature = \"f (xs : 'a list) : int\"\nexamples = ['f [] = 0', 'f [3] = 1', 'f {list} = 10000']"),
    );
    assert!(
        folder
            .seraph(&["synth", "a.toml"])
            .stdout
            .starts_with("let ")
    );
    assert_eq!(
        folder
            .seraph(&["eval", "a.toml", &format!("List.rev (List.rev {list})")])
            .stdout
            .trim(),
        list
    );
}

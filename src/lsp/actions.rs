//! The code actions at a place in a buffer.

use lsp_types::{CodeAction, CodeActionKind, Range, TextEdit, Uri, WorkspaceEdit};
use serde::{Deserialize, Serialize};

use super::document::Document;
use super::messages::{Action, Claim, Insertion, Outcome, Slot};
use super::positions::Lines;

/// What an action that needs a search carries in place of its edit.
#[derive(Serialize, Deserialize)]
pub struct Deferred {
    pub uri: Uri,
    pub action: Action,
}

pub fn workspace_edit(uri: &Uri, edits: Vec<TextEdit>) -> WorkspaceEdit {
    WorkspaceEdit::new([(uri.clone(), edits)].into())
}

fn shares_a_line(a: Range, b: Range) -> bool {
    a.start.line <= b.end.line && b.start.line <= a.end.line
}

fn titled(title: String) -> CodeAction {
    CodeAction {
        title,
        kind: Some(CodeActionKind::QUICKFIX),
        ..CodeAction::default()
    }
}

pub fn at(uri: &Uri, document: &Document, range: Range) -> Vec<CodeAction> {
    let deferred = |title: String, action| CodeAction {
        data: serde_json::to_value(Deferred {
            uri: uri.clone(),
            action,
        })
        .ok(),
        ..titled(title)
    };
    let extension = document.path.extension().and_then(|it| it.to_str());
    let mut actions = Vec::new();
    if extension == Some("toml") && document.text.contains("signature") {
        actions.push(deferred(
            "Synthesize this spec".to_owned(),
            Action::Synthesize,
        ));
    }
    for claim in &document.claims {
        let name = &claim.name;
        let verdict = document.verdict(claim);
        let findings = verdict.iter().flat_map(|verdict| &verdict.findings);
        let places = findings
            .clone()
            .map(|it| claim.place_of(it))
            .chain(claim.holes.iter().copied());
        if !places
            .chain([claim.extent])
            .any(|place| shares_a_line(place, range))
        {
            continue;
        }
        if !claim.holes.is_empty() {
            let holes = if claim.holes.len() == 1 {
                "hole"
            } else {
                "holes"
            };
            actions.push(deferred(
                format!("Fill the {holes} of `{name}`"),
                Action::Fill(name.clone()),
            ));
        }
        if extension == Some("ml")
            && verdict.is_some_and(|it| it.standing.outcome == Outcome::Refuted)
        {
            actions.push(deferred(
                format!("Repair `{name}`"),
                Action::Repair(name.clone()),
            ));
        }
        let insertions = findings.filter_map(|it| it.insertion.as_ref());
        actions
            .extend(insertions.filter_map(|insertion| inserting(uri, document, claim, insertion)));
    }
    actions
}

fn inserting(
    uri: &Uri,
    document: &Document,
    claim: &Claim,
    insertion: &Insertion,
) -> Option<CodeAction> {
    let &(_, position) = claim
        .slots
        .iter()
        .find(|(slot, _)| *slot == insertion.slot)?;
    let mut text = insertion
        .text
        .replace('\n', Lines::of(&document.text).line_end());
    if insertion.slot == Slot::BeforeEnsures {
        text += &" ".repeat(position.character as usize);
    }
    let edit = TextEdit::new(Range::new(position, position), text);
    Some(CodeAction {
        edit: Some(workspace_edit(uri, vec![edit])),
        ..titled(insertion.title.clone())
    })
}

//! The server's side of its workers: starting them, watching them and hearing from them.

use std::time::{Duration, Instant};

use lsp_server::{ErrorCode, Response};
use lsp_types::{self as lsp, Uri, notification as notifications, request as requests};

use super::{Purpose, Running, Server, token};
use crate::lsp::actions::{Deferred, workspace_edit};
use crate::lsp::messages::{self, Event, Task};
use crate::lsp::positions::Lines;
use crate::lsp::process::{Worker, WorkerId};

/// Work that takes longer shows its progress.
const QUIET: Duration = Duration::from_millis(500);
/// One stage of one claim is given up after this long.
const STAGE_LIMIT: Duration = Duration::from_secs(20);

impl Server {
    pub(super) fn spawn(&mut self) -> Option<Worker> {
        self.counter += 1;
        let worker = Worker::spawn(self.counter, self.events.clone());
        worker
            .inspect_err(|error| self.complain(format!("Seraph cannot start a check: {error}")))
            .ok()
    }

    fn start(&mut self, uri: Uri, request: messages::Request, purpose: Purpose) -> Option<()> {
        let worker = self.spare.take().or_else(|| self.spawn())?;
        worker.ask(request);
        let now = Instant::now();
        self.running.push(Running {
            worker,
            uri,
            purpose,
            started: now,
            last_event: now,
            shows_progress: false,
        });
        self.spare = self.spawn();
        Some(())
    }

    pub(super) fn start_edit(
        &mut self,
        Deferred { uri, action }: Deferred,
        purpose: Purpose,
    ) -> Option<()> {
        let request = self
            .documents
            .get(uri.as_str())?
            .1
            .request(Task::Edit(action));
        self.start(uri, request, purpose)
    }

    /// Starts the checks that are due, shows those that are slow, and gives up those that hang.
    pub(super) fn tick(&mut self) {
        while let Some(position) = self.due.values().position(|&due| due <= Instant::now()) {
            let key = self
                .due
                .shift_remove_index(position)
                .unwrap_or((String::new(), Instant::now()))
                .0;
            if let Some((uri, document)) = self.documents.get(&key) {
                let (uri, request) = (uri.clone(), document.check());
                self.stop(
                    |it| it.uri == uri && matches!(it.purpose, Purpose::Check(_)),
                    ErrorCode::ContentModified,
                );
                self.start(uri, request, Purpose::Check(None));
            }
        }
        let shows = self
            .client
            .window
            .as_ref()
            .and_then(|window| window.work_done_progress)
            == Some(true);
        let is_slow = |it: &Running| shows && !it.shows_progress && it.started.elapsed() > QUIET;
        if let Some(running) = self.running.iter_mut().find(|it| is_slow(it)) {
            running.shows_progress = true;
            let is_check = matches!(running.purpose, Purpose::Check(_));
            let id = running.worker.id;
            self.request::<requests::WorkDoneProgressCreate>(lsp::WorkDoneProgressCreateParams {
                token: token(id),
            });
            let title = if is_check { "Verifying" } else { "Searching" }.to_owned();
            let begin = lsp::WorkDoneProgressBegin {
                title,
                cancellable: Some(true),
                ..Default::default()
            };
            self.progress(id, lsp::WorkDoneProgress::Begin(begin));
        }
        let hangs = |it: &Running| {
            matches!(it.purpose, Purpose::Check(_)) && it.last_event.elapsed() > STAGE_LIMIT
        };
        if let Some(position) = self.running.iter().position(hangs) {
            self.lose(position, "the time ran out");
        }
    }

    /// A worker has ended early. Its check goes on without the claim that it was at.
    fn lose(&mut self, position: usize, reason: &str) {
        let Running { uri, purpose, .. } = self.finish(position);
        match (purpose, self.documents.get_mut(uri.as_str())) {
            (Purpose::Edit(id, _), _) => self.refuse(id, ErrorCode::RequestFailed, reason),
            (Purpose::Check(Some(claim)), Some((_, document))) => {
                document.abandon(claim, reason);
                if document.path.extension().is_some_and(|it| it != "toml") {
                    self.due.insert(uri.as_str().to_owned(), Instant::now());
                }
                self.publish(&uri);
            }
            (Purpose::Check(_), _) => {
                self.complain(format!("Seraph could not read this file: {reason}"))
            }
        }
    }

    pub(super) fn hear(&mut self, id: WorkerId, event: Option<Event>) -> Option<()> {
        self.spare
            .take_if(|spare| spare.id == id && event.is_none());
        let position = self
            .running
            .iter()
            .position(|running| running.worker.id == id)?;
        let running = &mut self.running[position];
        running.last_event = Instant::now();
        let uri = running.uri.clone();
        let (_, document) = self.documents.get_mut(uri.as_str())?;
        match event {
            None => self.lose(position, "the check crashed, or ran out of memory"),
            Some(Event::Done) => _ = self.finish(position),
            Some(Event::Edited(outcome)) => self.deliver(position, outcome)?,
            Some(Event::Started(claim, _)) => {
                running.purpose = Purpose::Check(Some(claim));
                let message = document
                    .claims
                    .iter()
                    .find(|it| it.fingerprint == claim)
                    .map(|it| it.name.clone());
                if running.shows_progress {
                    let report = lsp::WorkDoneProgressReport {
                        message,
                        ..Default::default()
                    };
                    self.progress(id, lsp::WorkDoneProgress::Report(report));
                }
            }
            Some(Event::Outline { claims, problems }) => {
                document.set_outline(claims, problems);
                self.publish(&uri);
            }
            Some(Event::Finished(claim, standing, findings)) => {
                let is_news = !findings.is_empty();
                document.record(claim, standing, findings);
                if is_news {
                    self.publish(&uri);
                }
            }
        }
        Some(())
    }

    fn publish(&self, uri: &Uri) {
        if let Some((uri, document)) = self.documents.get(uri.as_str()) {
            let params = lsp::PublishDiagnosticsParams::new(
                uri.clone(),
                document.diagnostics(),
                Some(document.version),
            );
            self.notify::<notifications::PublishDiagnostics>(params);
        }
    }

    /// Answers with the edit that a search has found. The buffer is as it was, or it would have been
    /// cancelled.
    fn deliver(&mut self, position: usize, outcome: Result<String, String>) -> Option<()> {
        let Running {
            uri,
            purpose: Purpose::Edit(id, action),
            ..
        } = self.finish(position)
        else {
            return None;
        };
        let old = Lines::of(&self.documents.get(uri.as_str())?.1.text);
        let edit = outcome.map(|new| workspace_edit(&uri, old.edits_to(&Lines::of(&new))));
        match (edit, action) {
            (Err(reason), _) => self.refuse(id, ErrorCode::RequestFailed, &reason),
            (Ok(edit), Some(action)) => {
                let resolved = lsp::CodeAction {
                    edit: Some(edit),
                    command: None,
                    ..*action
                };
                self.send(Response::new_ok(id, resolved));
            }
            (Ok(edit), None) => {
                self.request::<requests::ApplyWorkspaceEdit>(lsp::ApplyWorkspaceEditParams {
                    label: None,
                    edit,
                });
                self.send(Response::new_ok(id, ()));
            }
        }
        Some(())
    }
}

//! The loop that answers the editor and runs the workers.

mod workers;

use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::notification::{self as notifications, Notification as _};
use lsp_types::request::{self as requests, Request as _};
use lsp_types::{self as lsp, NumberOrString, Uri};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::actions;
use super::document::Document;
use super::messages::Fingerprint;
use super::process::{Incoming, Worker, WorkerId};

/// A check waits this long for the next keystroke.
const DEBOUNCE: Duration = Duration::from_millis(20);
const TICK: Duration = Duration::from_millis(10);
/// Runs a deferred action, for clients that cannot resolve one.
const COMMAND: &str = "seraph.apply";

enum Purpose {
    /// With the claim that it is at.
    Check(Option<Fingerprint>),
    /// With the request to answer, and the action if that is to be resolved.
    Edit(RequestId, Option<Box<lsp::CodeAction>>),
}

struct Running {
    worker: Worker,
    uri: Uri,
    purpose: Purpose,
    started: Instant,
    last_event: Instant,
    shows_progress: bool,
}

struct Server {
    connection: Connection,
    client: lsp::ClientCapabilities,
    events: Sender<Incoming>,
    documents: IndexMap<String, (Uri, Document)>,
    /// The documents to check, each with when.
    due: IndexMap<String, Instant>,
    running: Vec<Running>,
    /// A worker that has loaded the library already.
    spare: Option<Worker>,
    /// Numbers the workers and the server's own requests.
    counter: u64,
    is_shut_down: bool,
}

pub fn run() -> u8 {
    let (connection, _threads) = Connection::stdio();
    let capabilities = json!({
        "textDocumentSync": { "openClose": true, "change": lsp::TextDocumentSyncKind::FULL, "save": true },
        "codeActionProvider": { "resolveProvider": true },
        "executeCommandProvider": { "commands": [COMMAND] },
    });
    let Ok(params) = connection.initialize(capabilities) else {
        return 1;
    };
    let (events, incoming) = mpsc::channel();
    let (messages, forward) = (connection.receiver.clone(), events.clone());
    std::thread::spawn(move || {
        messages
            .iter()
            .for_each(|message| _ = forward.send(Incoming::Client(message)));
        _ = forward.send(Incoming::Disconnected);
    });
    let mut server = Server {
        connection,
        client: serde_json::from_value(params["capabilities"].clone()).unwrap_or_default(),
        events,
        documents: IndexMap::new(),
        due: IndexMap::new(),
        running: Vec::new(),
        spare: None,
        counter: 0,
        is_shut_down: false,
    };
    server.spare = server.spawn();
    loop {
        let is_idle = server.running.is_empty() && server.due.is_empty();
        match if is_idle {
            incoming.recv().ok()
        } else {
            incoming.recv_timeout(TICK).ok()
        } {
            Some(Incoming::Client(Message::Notification(note)))
                if note.method == notifications::Exit::METHOD =>
            {
                break;
            }
            Some(Incoming::Disconnected) => break,
            Some(Incoming::Client(Message::Request(request))) => server.answer(request),
            Some(Incoming::Client(Message::Notification(note))) => _ = server.note(note),
            Some(Incoming::Worker(id, event)) => _ = server.hear(id, event),
            Some(Incoming::Client(Message::Response(_))) | None => {}
        }
        server.tick();
    }
    u8::from(!server.is_shut_down)
}

fn parsed<T: DeserializeOwned>(params: Value) -> Option<T> {
    serde_json::from_value(params).ok()
}

fn token(worker: WorkerId) -> NumberOrString {
    NumberOrString::String(format!("seraph/{worker}"))
}

/// The path that a buffer is checked as. One that has no file gets the extension of its language.
fn path_of(item: &lsp::TextDocumentItem) -> Option<PathBuf> {
    let path = PathBuf::from(
        item.uri
            .path()
            .as_estr()
            .decode()
            .into_string_lossy()
            .as_ref(),
    );
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("ml" | "mli") => Some(path),
        // Most TOML files are no specs.
        Some("toml") => ["signature", "properties"]
            .iter()
            .any(|key| item.text.contains(key) || item.text.trim().is_empty())
            .then_some(path),
        _ => (item.language_id == "ocaml").then(|| path.with_extension("ml")),
    }
}

impl Server {
    fn send(&self, message: impl Into<Message>) {
        _ = self.connection.sender.send(message.into());
    }

    fn notify<N: notifications::Notification>(&self, params: N::Params) {
        self.send(Notification::new(N::METHOD.to_owned(), params));
    }

    /// The client's answer is of no use.
    fn request<R: requests::Request>(&mut self, params: R::Params) {
        self.counter += 1;
        self.send(Request::new(
            self.counter.to_string().into(),
            R::METHOD.to_owned(),
            params,
        ));
    }

    fn refuse(&self, id: RequestId, code: ErrorCode, message: &str) {
        self.send(Response::new_err(id, code as i32, message.to_owned()));
    }

    fn answer(&mut self, Request { id, method, params }: Request) {
        let outcome = match method.as_str() {
            _ if self.is_shut_down => {
                return self.refuse(id, ErrorCode::InvalidRequest, "the server is shut down");
            }
            requests::Shutdown::METHOD => {
                self.stop(|_| true, ErrorCode::RequestCanceled);
                self.due.clear();
                self.is_shut_down = true;
                return self.send(Response::new_ok(id, ()));
            }
            requests::CodeActionRequest::METHOD => parsed(params)
                .map(|params| self.send(Response::new_ok(id.clone(), self.actions(&params)))),
            requests::CodeActionResolveRequest::METHOD => parsed::<lsp::CodeAction>(params)
                .and_then(|action| match action.data.clone() {
                    Some(data) => self.start_edit(
                        parsed(data)?,
                        Purpose::Edit(id.clone(), Some(action.into())),
                    ),
                    None => {
                        self.send(Response::new_ok(id.clone(), action));
                        Some(())
                    }
                }),
            requests::ExecuteCommand::METHOD => parsed::<lsp::ExecuteCommandParams>(params)
                .and_then(|mut command| {
                    self.start_edit(
                        parsed(command.arguments.pop()?)?,
                        Purpose::Edit(id.clone(), None),
                    )
                }),
            _ => return self.refuse(id, ErrorCode::MethodNotFound, "Seraph does not offer this"),
        };
        if outcome.is_none() {
            self.refuse(
                id,
                ErrorCode::InvalidParams,
                "this request names no open document, or is malformed",
            );
        }
    }

    fn actions(&self, params: &lsp::CodeActionParams) -> Vec<lsp::CodeAction> {
        let Some((uri, document)) = self.documents.get(params.text_document.uri.as_str()) else {
            return Vec::new();
        };
        let support = self
            .client
            .text_document
            .as_ref()
            .and_then(|it| it.code_action.as_ref()?.resolve_support.as_ref());
        let can_resolve =
            support.is_some_and(|support| support.properties.iter().any(|it| it == "edit"));
        let mut actions = actions::at(uri, document, params.range);
        for action in actions.iter_mut().filter(|_| !can_resolve) {
            let command = |data| {
                lsp::Command::new(action.title.clone(), COMMAND.to_owned(), Some(vec![data]))
            };
            action.command = action.data.clone().map(command);
        }
        actions
    }

    fn note(&mut self, Notification { method, params }: Notification) -> Option<()> {
        match method.as_str() {
            notifications::DidOpenTextDocument::METHOD => {
                let item = parsed::<lsp::DidOpenTextDocumentParams>(params)?.text_document;
                let document = Document::new(path_of(&item)?, item.text, item.version);
                self.documents
                    .insert(item.uri.as_str().to_owned(), (item.uri.clone(), document));
                self.recheck(&item.uri, Duration::ZERO);
            }
            notifications::DidChangeTextDocument::METHOD => {
                let mut params: lsp::DidChangeTextDocumentParams = parsed(params)?;
                let (_, document) = self.documents.get_mut(params.text_document.uri.as_str())?;
                document.change(
                    params.content_changes.pop()?.text,
                    params.text_document.version,
                );
                self.recheck(&params.text_document.uri, DEBOUNCE);
            }
            notifications::DidSaveTextDocument::METHOD => {
                // The other buffers read this one from its file.
                let saved = parsed::<lsp::DidSaveTextDocumentParams>(params)?
                    .text_document
                    .uri;
                let others = self.documents.keys().filter(|&key| key != saved.as_str());
                self.due
                    .extend(others.map(|key| (key.clone(), Instant::now())));
            }
            notifications::DidCloseTextDocument::METHOD => {
                let uri = parsed::<lsp::DidCloseTextDocumentParams>(params)?
                    .text_document
                    .uri;
                self.stop(|it| it.uri == uri, ErrorCode::ContentModified);
                self.documents.shift_remove(uri.as_str());
                self.notify::<notifications::PublishDiagnostics>(
                    lsp::PublishDiagnosticsParams::new(uri, Vec::new(), None),
                );
            }
            notifications::Cancel::METHOD => {
                let cancelled: RequestId = parsed(params["id"].clone())?;
                self.stop(
                    |it| matches!(&it.purpose, Purpose::Edit(id, _) if *id == cancelled),
                    ErrorCode::RequestCanceled,
                );
            }
            notifications::WorkDoneProgressCancel::METHOD => {
                let cancelled = parsed::<lsp::WorkDoneProgressCancelParams>(params)?.token;
                self.stop(
                    |it| token(it.worker.id) == cancelled,
                    ErrorCode::RequestCanceled,
                );
            }
            _ => {}
        }
        Some(())
    }

    /// Drops all work on the old text.
    fn recheck(&mut self, uri: &Uri, delay: Duration) {
        self.stop(|running| running.uri == *uri, ErrorCode::ContentModified);
        self.due
            .insert(uri.as_str().to_owned(), Instant::now() + delay);
    }

    fn stop(&mut self, is_it: impl Fn(&Running) -> bool, code: ErrorCode) {
        while let Some(position) = self.running.iter().position(&is_it) {
            if let Purpose::Edit(id, _) = self.finish(position).purpose {
                self.refuse(id, code, "the search was cancelled");
            }
        }
    }

    fn finish(&mut self, position: usize) -> Running {
        let running = self.running.remove(position);
        if running.shows_progress {
            self.progress(
                running.worker.id,
                lsp::WorkDoneProgress::End(Default::default()),
            );
        }
        running
    }

    fn progress(&self, worker: WorkerId, value: lsp::WorkDoneProgress) {
        let value = lsp::ProgressParamsValue::WorkDone(value);
        self.notify::<notifications::Progress>(lsp::ProgressParams {
            token: token(worker),
            value,
        });
    }

    fn complain(&self, message: String) {
        let typ = lsp::MessageType::WARNING;
        self.notify::<notifications::ShowMessage>(lsp::ShowMessageParams { typ, message });
    }
}

//! `seraph lsp`: a language server on standard input and output.
//!
//! The server never reads the user's code. Each check and each action runs in a process of its own,
//! so a crash, a hang or a leak costs that one task, and cancelling it is a `kill`.

mod actions;
mod check;
mod document;
mod fingerprint;
mod messages;
mod positions;
mod process;
mod server;
mod worker;

/// Serves one editor or, as its `worker`, runs one task for the server. Gives the exit code.
pub fn serve(worker: bool) -> u8 {
    if worker { worker::run() } else { server::run() }
}

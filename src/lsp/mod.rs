//! `seraph lsp`: a language server on standard input and output.

/// Serves one editor or, as its `worker`, runs one check for the server. Gives the exit code.
pub fn serve(_worker: bool) -> u8 {
    eprintln!("error: this build has no language server");
    2
}

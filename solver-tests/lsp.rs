//! The language server, driven by Neovim and by a client that speaks the protocol itself.

use std::io::BufReader;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};

use crate::common::{Folder, run};

const LENGTH: &str = "\
let rec length xs =
  match xs with
  | [] -> 1
  | _ :: rest -> 1 + length rest
(*@ n = length xs
      ensures n = List.length xs *)
";
const DOUBLE: &str = "
let double (x : int) : int = x + x
(*@ ensures result = 2 * x *)
";

struct Client {
    server: Child,
    output: BufReader<ChildStdout>,
    uri: String,
    version: i32,
    text: String,
}

impl Client {
    fn open(name: &str, text: &str) -> Client {
        let mut command = Command::new(env!("CARGO_BIN_EXE_seraph"));
        let command = command
            .arg("lsp")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let mut client = Client {
            output: BufReader::new(server.stdout.take().unwrap()),
            server,
            uri: format!("file:///no%20such%20folder/{name}"),
            version: 0,
            text: text.to_owned(),
        };
        client
            .request("initialize", json!({ "capabilities": {} }))
            .unwrap();
        client.notify("initialized", json!({}));
        let item = json!({ "uri": client.uri, "languageId": "", "version": 0, "text": text });
        client.notify("textDocument/didOpen", json!({ "textDocument": item }));
        client
    }

    fn send(&mut self, message: impl Into<Message>) {
        message
            .into()
            .write(self.server.stdin.as_mut().unwrap())
            .unwrap();
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params));
    }

    /// Anything on the server's output that is no message fails here.
    fn receive(&mut self) -> Message {
        Message::read(&mut self.output).unwrap().unwrap()
    }

    fn response(&mut self) -> Result<Value, ResponseError> {
        loop {
            if let Message::Response(response) = self.receive() {
                return response.response_result;
            }
        }
    }

    fn request(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        self.send(Request::new(1.into(), method.to_owned(), params));
        self.response()
    }

    fn change(&mut self, text: &str) {
        self.version += 1;
        text.clone_into(&mut self.text);
        let document = json!({ "uri": self.uri, "version": self.version });
        let params = json!({ "textDocument": document, "contentChanges": [{ "text": text }] });
        self.notify("textDocument/didChange", params);
    }

    /// The first diagnostics of the present text whose codes are as `wanted`.
    fn until(&mut self, wanted: impl Fn(&[&str]) -> bool) -> Vec<Value> {
        loop {
            if let Message::Notification(Notification { params, .. }) = self.receive()
                && params["version"] == self.version
                && let Some(all) = params["diagnostics"].as_array()
                && wanted(&codes(all))
            {
                return all.clone();
            }
        }
    }

    fn settled(&mut self) -> Vec<Value> {
        self.until(|codes| !codes.contains(&"running"))
    }

    fn action(&mut self, line: u32, title: &str) -> Value {
        let position = json!({ "line": line, "character": 0 });
        let params = json!({
            "textDocument": { "uri": self.uri },
            "range": { "start": position, "end": position },
            "context": { "diagnostics": [] },
        });
        let actions = self.request("textDocument/codeAction", params).unwrap();
        let is_it = |action: &&Value| action["title"].as_str().unwrap().contains(title);
        let found = actions.as_array().unwrap().iter().find(is_it);
        found
            .unwrap_or_else(|| panic!("no `{title}` in {actions}"))
            .clone()
    }

    /// For a text in ASCII.
    fn apply(&mut self, line: u32, title: &str) {
        let action = self.action(line, title);
        let action = self.request("codeAction/resolve", action).unwrap();
        let mut text = self.text.clone();
        let offset = |position: &Value| {
            let lines = self
                .text
                .split_inclusive('\n')
                .take(position["line"].as_u64().unwrap() as usize);
            lines.map(str::len).sum::<usize>() + position["character"].as_u64().unwrap() as usize
        };
        for edit in action["edit"]["changes"][&self.uri]
            .as_array()
            .unwrap()
            .iter()
            .rev()
        {
            let range = offset(&edit["range"]["start"])..offset(&edit["range"]["end"]);
            text.replace_range(range, edit["newText"].as_str().unwrap());
        }
        self.change(&text);
    }

    fn workers(&self) -> Vec<i32> {
        let id = self.server.id();
        let children = std::fs::read_to_string(format!("/proc/{id}/task/{id}/children")).unwrap();
        children
            .split_whitespace()
            .map(|id| id.parse().unwrap())
            .collect()
    }

    fn resident_pages(&self) -> u64 {
        let statm = std::fs::read_to_string(format!("/proc/{}/statm", self.server.id())).unwrap();
        statm.split_whitespace().nth(1).unwrap().parse().unwrap()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        drop(self.server.stdin.take());
        _ = self.server.wait();
    }
}

fn codes(diagnostics: &[Value]) -> Vec<&str> {
    diagnostics
        .iter()
        .map(|it| it["code"].as_str().unwrap())
        .collect()
}

const NEOVIM_SCRIPT: &str = r#"
local client = vim.lsp.start_client({ name = "seraph", cmd = { os.getenv("SERAPH"), "lsp" } })
vim.lsp.buf_attach_client(0, client)
local function await(line, code)
  local function has()
    for _, diagnostic in ipairs(vim.diagnostic.get(0, { lnum = line - 1 })) do
      if diagnostic.code == code then return true end
    end
  end
  assert(vim.wait(60000, has, 10), code .. ": " .. vim.inspect(vim.diagnostic.get(0)))
end
local function choose(line, title)
  vim.ui.select = function(items, options, chosen)
    for _, item in ipairs(items) do
      if options.format_item(item):find(title) then return chosen(item) end
    end
  end
  vim.api.nvim_win_set_cursor(0, { line, 0 })
  vim.lsp.buf.code_action()
end
local ok, problem = pcall(function()
  await(6, "counterexample")
  choose(3, "Repair")
  await(1, "proved")
  await(8, "hole")
  choose(8, "Fill")
  await(8, "proved")
end)
io.stdout:write(ok and table.concat(vim.api.nvim_buf_get_lines(0, 0, -1, true), "\n") or problem)
vim.cmd("qall!")
"#;

#[test]
fn neovim_shows_a_counterexample_applies_the_repair_and_fills_a_hole() {
    let text = format!("{LENGTH}{}", DOUBLE.replace("x + x", "??"));
    let folder = Folder::new();
    folder
        .write("a.ml", &text)
        .write("drive.lua", NEOVIM_SCRIPT);
    let arguments = [
        "--headless",
        "--clean",
        "-n",
        "a.ml",
        "-c",
        "luafile drive.lua",
    ];
    let mut neovim = folder.command("nvim", &arguments);
    neovim
        .env("SERAPH", env!("CARGO_BIN_EXE_seraph"))
        .env("XDG_CACHE_HOME", folder.path(""));
    let buffer = run(&mut neovim).stdout;
    assert!(
        buffer.starts_with(&LENGTH.replace("-> 1\n", "-> 0\n")),
        "{buffer}"
    );
    assert!(!buffer.contains("??"), "{buffer}");
    assert_eq!(folder.read("a.ml"), text);
}

#[test]
fn a_counterexample_stands_at_its_clause_in_utf16_units_with_crlf() {
    let text = "let f (x : int) = x\r\n(* \u{1f600} *) (*@ ensures result > x *)\r\n";
    let diagnostics = Client::open("a.ml", text).settled();
    let start = json!({ "line": 1, "character": 21 });
    let end = json!({ "line": 1, "character": 31 });
    assert_eq!(
        diagnostics[0]["range"],
        json!({ "start": start, "end": end })
    );
    assert!(
        diagnostics[0]["message"]
            .as_str()
            .unwrap()
            .contains("x = 0")
    );
}

#[test]
fn only_what_an_edit_affects_is_checked_again() {
    let right = LENGTH.replace("-> 1\n", "-> 0\n");
    let mut client = Client::open("a.ml", &format!("{right}{DOUBLE}"));
    assert_eq!(codes(&client.settled()), ["proved", "proved"]);
    client.change(&format!("(* moved *)\n{LENGTH}{DOUBLE}"));
    assert_eq!(codes(&client.until(|_| true)), ["running", "proved"]);
    assert_eq!(codes(&client.settled()), ["counterexample", "proved"]);
}

#[test]
fn half_typed_text_keeps_the_other_verdicts() {
    let mut client = Client::open("a.ml", DOUBLE);
    client.settled();
    for start in ["let g x = match x with\n", "let g = \"\n", "(* \n"] {
        client.change(&format!("{start}{DOUBLE}"));
        let diagnostics = client.until(|_| true);
        assert!(
            matches!(codes(&diagnostics)[..], ["error", .., "proved"]),
            "{diagnostics:?}"
        );
        assert_eq!(diagnostics.last().unwrap()["range"]["start"]["line"], 2);
    }
}

#[test]
fn a_counterexample_becomes_an_assertion() {
    let mut client = Client::open("a.ml", LENGTH);
    client.settled();
    client.apply(5, "assert");
    assert_eq!(
        client.text,
        format!("{LENGTH}\nlet () = assert (length [] = 0)\n")
    );
}

#[test]
fn an_unrealizable_contract_gets_its_precondition() {
    let text = "let first (xs : int list) = List.hd xs\n(*@ ensures List.mem result xs *)\n";
    let mut client = Client::open("a.ml", text);
    client.until(|codes| codes.contains(&"unrealizable"));
    client.apply(1, "precondition");
    assert_eq!(codes(&client.settled()), ["proved"], "{}", client.text);
}

#[test]
fn a_spec_is_checked_and_synthesized() {
    let spec = "signature = 'first (xs : int list) : int'\npost = 'List.mem result xs'\n";
    let mut client = Client::open("a.toml", spec);
    assert_eq!(client.settled()[0]["range"]["start"]["line"], 1);
    client.apply(1, "precondition");
    assert!(codes(&client.settled()).contains(&"realizable"));
    client.apply(0, "Synthesize");
    assert!(client.text.contains("\n# let first"), "{}", client.text);
}

#[test]
fn a_newer_edit_cancels_a_search() {
    let hard = "let f (x : int) : int = ??\n(*@ requires x > 0 ensures result * result <= x * x * x < (result + 1) * (result + 1) *)";
    let mut client = Client::open("a.ml", hard);
    client.settled();
    let action = client.action(0, "Fill");
    client.send(Request::new(
        2.into(),
        "codeAction/resolve".to_owned(),
        action,
    ));
    client.change(DOUBLE);
    assert_eq!(
        client.response().unwrap_err().code,
        lsp_server::ErrorCode::ContentModified as i32
    );
    assert_eq!(codes(&client.settled()), ["proved"]);
}

/// That many functions, each with a proof by induction.
fn contracts(count: usize) -> String {
    let one = |k| {
        format!(
            "let rec pad{k} (xs : int list) = match xs with [] -> [{k}] | x :: r -> x :: pad{k} r\n\
             (*@ ensures List.length result = List.length xs + 1\n    ensures List.mem {k} result *)\n"
        )
    };
    (0..count).map(one).collect()
}

#[test]
fn a_worker_that_dies_costs_at_most_one_verdict() {
    let mut client = Client::open("a.ml", &contracts(12));
    client.until(|codes| codes.contains(&"proved"));
    for worker in client.workers() {
        // SAFETY: `kill` has no preconditions. These are children of this test's own server.
        unsafe { libc::kill(worker, libc::SIGKILL) };
    }
    let diagnostics = client.settled();
    let proved = codes(&diagnostics)
        .into_iter()
        .filter(|&code| code == "proved");
    assert!(proved.count() >= 11, "{diagnostics:?}");
}

#[test]
fn a_thousand_edits_leave_no_workers_and_no_memory_behind() {
    let mut client = Client::open("a.ml", DOUBLE);
    let mut pages = Vec::new();
    for edit in 0..1_000 {
        client.change(&DOUBLE.replace("x + x", &format!("x + x + {edit} - {edit}")));
        if edit % 200 == 199 {
            client.settled();
            pages.push(client.resident_pages());
        }
    }
    assert!(pages[4] < 2 * pages[0], "{pages:?}");
    assert!(client.workers().len() <= 2);
}

#[test]
#[ignore = "a benchmark: run it with `--release --ignored --nocapture`"]
fn benchmark() {
    let text = contracts(50);
    let start = Instant::now();
    let mut client = Client::open("a.ml", &text);
    client.settled();
    let whole = start.elapsed();
    let mut median = |edit: &dyn Fn(usize) -> String, code: &str| {
        let timed = |k: usize| {
            std::thread::sleep(Duration::from_secs(1));
            let start = Instant::now();
            client.change(&text.replace(&format!("[] -> [{k}]"), &edit(k)));
            assert_eq!(codes(&client.settled())[k], code);
            start.elapsed()
        };
        let mut times: Vec<Duration> = (0..50).step_by(6).map(timed).collect();
        times.sort();
        times[times.len() / 2]
    };
    let proof = median(&|k| format!("[] -> [{k} + 0]"), "proved");
    let refutation = median(&|_| "[] -> []".to_owned(), "counterexample");
    println!("whole file {whole:?}, proof after an edit {proof:?}, counterexample {refutation:?}");
    assert!(10 * proof < whole && refutation < Duration::from_millis(200));
}

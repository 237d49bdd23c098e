//! The server's handle on a worker.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Sender};

use super::messages::{Event, Request};

pub type WorkerId = u64;

pub enum Incoming {
    Client(lsp_server::Message),
    /// Without an event, the worker has ended.
    Worker(WorkerId, Option<Event>),
    Disconnected,
}

/// Dropping it kills the process.
pub struct Worker {
    pub id: WorkerId,
    child: Child,
    requests: Sender<Request>,
}

impl Worker {
    /// It gets ready, and waits for its request.
    pub fn spawn(id: WorkerId, events: Sender<Incoming>) -> io::Result<Worker> {
        let mut child = Command::new(std::env::current_exe()?)
            .args(["lsp", "--worker"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (mut input, output) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        let (requests, pending) = mpsc::channel::<Request>();
        // A long request fills the pipe, and the server must not wait for that.
        std::thread::spawn(move || {
            for request in pending {
                _ = writeln!(
                    input,
                    "{}",
                    serde_json::to_string(&request).unwrap_or_default()
                );
            }
        });
        std::thread::spawn(move || {
            let lines = BufReader::new(output).lines().map_while(Result::ok);
            for event in lines.filter_map(|line| serde_json::from_str(&line).ok()) {
                _ = events.send(Incoming::Worker(id, Some(event)));
            }
            _ = events.send(Incoming::Worker(id, None));
        });
        Ok(Worker {
            id,
            child,
            requests,
        })
    }

    pub fn ask(&self, request: Request) {
        _ = self.requests.send(request);
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

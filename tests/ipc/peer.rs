//! Another process, on any system: this test program again, which obeys one line at a time.

use crate::common::LIMIT;
use seinpaal::ipc::{Error, Job, Lease, Mailbox, Pool};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::{env, io, path::Path, thread};

const MARK: &str = "answer: ";

/// Talks to a peer, or to its job once that has taken over its streams.
pub struct Talk {
    input: ChildStdin,
    answers: Receiver<String>,
}

impl Talk {
    pub fn to(child: &mut Child) -> Self {
        let (answer, answers) = channel();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().map_while(Result::ok);
        let found = lines.filter_map(|line| Some(line.split_once(MARK)?.1.to_owned()));
        thread::spawn(move || found.for_each(|line| _ = answer.send(line)));
        Self { input: child.stdin.take().unwrap(), answers }
    }

    pub fn tell(&mut self, line: &str) {
        self.input.write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    #[track_caller]
    pub fn hear(&self) -> String {
        self.answers.recv_timeout(LIMIT).expect("no answer")
    }

    #[track_caller]
    pub fn ask(&mut self, line: &str) -> String {
        self.tell(line);
        self.hear()
    }

    /// Each of the lines, which semicolons part, must succeed.
    #[track_caller]
    pub fn order(&mut self, lines: &str) {
        for line in lines.split("; ") {
            assert_eq!(self.ask(line), "ok", "{line}");
        }
    }
}

pub struct Peer {
    pub child: Child,
    pub talk: Talk,
}

pub fn command(file: impl AsRef<Path>) -> Command {
    // An emulator must start it too.
    let runner = env::var("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER").unwrap_or_default();
    let mut words = runner.split_whitespace().map(Into::into).chain([env::current_exe().unwrap()]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words).args(["--exact", "peer::obey", "--ignored", "--nocapture"]);
    command.env("PEER_FILE", file.as_ref()).stdin(Stdio::piped()).stdout(Stdio::piped());
    command
}

impl Peer {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        Self { talk: Talk::to(&mut child), child }
    }

    pub fn on(file: impl AsRef<Path>) -> Self {
        Self::start(&mut command(file))
    }

    pub fn holding(pool: &Pool, claims: &str) -> Self {
        let mut peer = Self::on(pool.path());
        peer.talk.order(&format!("swait {claims}"));
        peer
    }

    pub fn waiting(pool: &Pool, claims: &str) -> Self {
        let (mut peer, before) = (Self::on(pool.path()), pool.waiters());
        peer.talk.tell(&format!("swait {claims}"));
        crate::common::until(|| pool.waiters() > before);
        peer
    }

    pub fn kill(&mut self) {
        _ = self.child.kill();
        self.child.wait().unwrap();
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        self.kill();
    }
}

fn pairs(text: &str) -> impl Iterator<Item = (&str, u64)> {
    let pairs = text.split(' ').map(|pair| pair.split_once('=').unwrap());
    pairs.map(|(name, amount)| (name, amount.parse().unwrap()))
}

#[test]
#[ignore = "it is the body of the other tests' processes"]
fn obey() {
    let Some(file) = env::var_os("PEER_FILE") else { return };
    let mut leases: Vec<Lease> = Vec::new();
    let (pool, mailbox) = (|| Pool::open(&file), || Mailbox::open(&file));
    let heir = || {
        let mut command = command(&file);
        command.stdin(Stdio::inherit()).stdout(Stdio::inherit());
        command
    };
    let mut obey = |verb: &str, rest: &str| -> Result<Option<String>, Error> {
        match verb {
            "create" => drop(Pool::create(&file, pairs(rest))?),
            "path" => return Ok(Some(pool()?.path().display().to_string())),
            "list" => return Ok(Some(Pool::list()?.join(" "))),
            "swait" => leases.push(pool()?.swait(pairs(rest))?),
            "signal" => pool()?.ssignal(pairs(rest))?,
            "forget" => leases.pop().unwrap().forget(),
            "drop" => leases.clear(),
            "send" => mailbox()?.send(rest.as_bytes())?,
            "recv" => return Ok(String::from_utf8(mailbox()?.recv()?).ok()),
            "env" => return Ok(Some(env::var(rest).unwrap_or("unset".into()))),
            #[cfg(unix)]
            // SAFETY: this process has no pool open, and owns no descriptor in that range.
            "close-descriptors" => (10..99).for_each(|number| _ = unsafe { libc::close(number) }),
            "exit" => std::process::exit(0),
            // These two hand over the streams to a child, and never answer again.
            "job" => {
                let _job: Job = leases.pop().unwrap().spawn(&mut heir())?;
                println!("{MARK}ok");
                thread::sleep(LIMIT);
            }
            "exit-behind-child" => {
                let _child = heir().spawn();
                println!("{MARK}ok");
                std::process::exit(0);
            }
            _ => panic!("{verb}?"),
        }
        Ok(None)
    };
    for line in io::stdin().lines().map_while(Result::ok) {
        let (verb, rest) = line.split_once(' ').unwrap_or((&line, ""));
        let answer = obey(verb, rest);
        println!("{MARK}{}", answer.map_or_else(|e| e.to_string(), |a| a.unwrap_or("ok".into())));
    }
}

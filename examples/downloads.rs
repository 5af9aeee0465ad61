//! Async tasks and plain threads download from one server, within one limit on connections and one
//! on bytes in flight. Ctrl-C stops those who wait, and lets the downloads that have begun finish.
//!
//! ```text
//! cargo run --example downloads -- [FILES]
//! ```

use seinpaal::{AcquireError, Claim, Event, Request, Semaphore, swait_async};
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::process::ExitCode;
use std::{env, thread, time::Duration};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

static CONNECTIONS: Semaphore = Semaphore::bounded(4);
static BYTES: Semaphore = Semaphore::bounded(4 << 20);
static STOP: Event = Event::new(false);

/// A download needs both at once. It holds neither while it waits.
fn claims(size: usize) -> [Claim<'static>; 2] {
    [Claim::new(&CONNECTIONS, 1), Claim::new(&BYTES, size)]
}

fn download_on_thread(server: SocketAddr, size: usize) -> io::Result<()> {
    let mut permits = Request::new(claims(size)).acquire_unless(&STOP)?;
    let (mut stream, mut body) = (TcpStream::connect(server)?, vec![0; size]);
    stream.write_all(&size.to_be_bytes())?;
    stream.read_exact(&mut body)?;
    // The connection is free for another download, while the bytes are still in use.
    drop(stream);
    permits.release_claim(0);
    check(&body)
}

async fn download_in_task(server: SocketAddr, size: usize) -> io::Result<()> {
    // A task is cancelled by dropping its future, which `select!` does.
    let mut permits = tokio::select! {
        biased;
        () = STOP.wait_async() => Err(AcquireError::Cancelled),
        permits = swait_async(claims(size)) => permits,
    }?;
    let (mut stream, mut body) = (tokio::net::TcpStream::connect(server).await?, vec![0; size]);
    stream.write_all(&size.to_be_bytes()).await?;
    stream.read_exact(&mut body).await?;
    drop(stream);
    permits.release_claim(0);
    check(&body)
}

fn check(body: &[u8]) -> io::Result<()> {
    let is_whole = body.iter().all(|&byte| byte == b'x');
    if is_whole { Ok(()) } else { Err(io::Error::other("the file is damaged")) }
}

fn is_cancelled(error: &io::Error) -> bool {
    error.get_ref().and_then(|cause| cause.downcast_ref()) == Some(&AcquireError::Cancelled)
}

/// Says how a download ended. Returns false if it failed.
fn report(file: usize, by: &str, result: io::Result<()>) -> bool {
    match result {
        Ok(()) => println!("file {file}: downloaded by a {by}"),
        Err(error) if is_cancelled(&error) => println!("file {file}: not begun"),
        Err(error) => {
            eprintln!("file {file}: {error}");
            return false;
        }
    }
    true
}

/// Starts a slow server on loopback, which sends as many bytes as it is asked for.
fn start_server() -> io::Result<SocketAddr> {
    fn serve(mut stream: TcpStream) -> io::Result<u64> {
        let mut size = [0; size_of::<usize>()];
        stream.read_exact(&mut size)?;
        thread::sleep(Duration::from_millis(100));
        io::copy(&mut io::repeat(b'x').take(usize::from_be_bytes(size) as u64), &mut stream)
    }
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let address = listener.local_addr()?;
    thread::spawn(move || {
        listener.incoming().flatten().for_each(|stream| drop(thread::spawn(|| serve(stream))));
    });
    Ok(address)
}

async fn download_all(files: usize) -> io::Result<bool> {
    tokio::spawn(async {
        if tokio::signal::ctrl_c().await.is_ok() {
            STOP.set();
        }
    });
    let server = start_server()?;
    let mut downloads = tokio::task::JoinSet::new();
    for file in 0..files {
        let size = 1 << (16 + file % 7);
        if file % 3 == 0 {
            downloads
                .spawn_blocking(move || report(file, "thread", download_on_thread(server, size)));
        } else {
            downloads
                .spawn(async move { report(file, "task", download_in_task(server, size).await) });
        }
    }
    Ok(downloads.join_all().await.into_iter().all(|succeeded| succeeded))
}

pub(crate) fn main() -> io::Result<ExitCode> {
    let Ok(files) = env::args().nth(1).map_or(Ok(100), |count| count.parse()) else {
        eprintln!("usage: downloads [FILES], where FILES is how many to download, such as 100");
        return Ok(ExitCode::from(2));
    };
    let succeeded = tokio::runtime::Runtime::new()?.block_on(download_all(files))?;
    Ok(if succeeded && !STOP.is_set() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

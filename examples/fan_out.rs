//! Counts the lines and bytes of the files in a folder, with a tokio task for each.
//!
//! `cargo run --release --example fan_out -- [FOLDER]`
//!
//! The tasks start together behind one latch and report through another, which a task and a plain
//! thread both wait on. Symbolic links inside the folder are not followed.

use latchwork::{Latch, Semaphore};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;
use std::{fmt, io, thread};
use tokio::io::AsyncReadExt;

const MAX_OPEN_FILES: usize = 32;

/// `Relaxed` is enough: the done latch orders each task's additions before the totals are read.
#[derive(Default)]
struct Totals {
    files: AtomicU64,
    lines: AtomicU64,
    bytes: AtomicU64,
    failures: AtomicU64,
}

impl Totals {
    async fn add_file(&self, path: &Path) -> io::Result<()> {
        let (mut file, mut buffer) = (tokio::fs::File::open(path).await?, vec![0; 64 * 1024]);
        let (mut lines, mut bytes) = (0, 0);
        while let read @ 1.. = file.read(&mut buffer).await? {
            lines += buffer[..read].iter().filter(|byte| **byte == b'\n').count() as u64;
            bytes += read as u64;
        }
        self.files.fetch_add(1, Relaxed);
        self.lines.fetch_add(lines, Relaxed);
        self.bytes.fetch_add(bytes, Relaxed);
        Ok(())
    }

    fn add_failure(&self, problem: impl fmt::Display) {
        eprintln!("fan_out: {problem}");
        self.failures.fetch_add(1, Relaxed);
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let folder = std::env::args_os().nth(1).map_or_else(|| ".".into(), PathBuf::from);
    if let Err(error) = std::fs::read_dir(&folder) {
        eprintln!("fan_out: cannot read the folder {}: {error}", folder.display());
        return ExitCode::from(2);
    }

    let totals = Arc::new(Totals::default());
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(&folder) {
        match entry {
            Ok(entry) if entry.file_type().is_file() => files.push(entry.into_path()),
            Ok(_) => {}
            Err(error) => totals.add_failure(error),
        }
    }

    static GATE: Latch = Latch::new(1);
    static OPEN_FILES: Semaphore = Semaphore::new(MAX_OPEN_FILES);
    let done = Arc::new(Latch::new(files.len()));
    for path in files {
        let (guard, totals) = (done.clone().guard_owned(), totals.clone());
        tokio::spawn(async move {
            let _guard = guard; // counts down however this task ends
            GATE.wait().await;
            let _permit = OPEN_FILES.acquire(1).await.expect("nobody closes it");
            if let Err(error) = totals.add_file(&path).await {
                totals.add_failure(format_args!("cannot read {}: {error}", path.display()));
            }
        });
    }

    let (start, watched) = (Instant::now(), done.clone());
    let stopwatch = thread::spawn(move || {
        watched.wait_blocking();
        start.elapsed()
    });
    GATE.count_down();
    done.wait().await;

    let Totals { files, lines, bytes, failures } = &*totals;
    let [files, lines, bytes, failures] = [files, lines, bytes, failures].map(|n| n.load(Relaxed));
    println!("{files} files, {lines} lines, {bytes} bytes");
    println!("a thread blocked on the same latch for {:.1?}", stopwatch.join().unwrap());
    if failures > 0 {
        eprintln!("fan_out: {failures} could not be read");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

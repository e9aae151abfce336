//! Counts the lines and bytes of the files in a folder, with a tokio task for each.
//!
//! `cargo run --release --example fan_out -- [--all] [FOLDER]`
//!
//! Each task returns its count through a `FanIn`, and a semaphore limits the open files. A file
//! that cannot be read is named, the rest are still counted, and the exit code is 1. Without
//! `--all` it skips `.git` and what git ignores. Symbolic links inside the folder are not followed.

use ignore::{Walk, WalkBuilder};
use indicatif::ProgressBar;
use latchwork::{FanIn, Semaphore};
use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use tokio::io::AsyncReadExt;

static OPEN_FILES: Semaphore = Semaphore::new(32);

#[derive(Default)]
struct Count {
    lines: usize,
    bytes: u64,
}

async fn count(path: PathBuf) -> io::Result<Count> {
    let _permit = OPEN_FILES.acquire(1).await.expect("nobody closes it");
    let mut file = tokio::fs::File::open(path).await?;
    let (mut count, mut buffer) = (Count::default(), vec![0; 64 * 1024]);
    while let read @ 1.. = file.read(&mut buffer).await? {
        count.lines += buffer[..read].iter().filter(|byte| **byte == b'\n').count();
        count.bytes += read as u64;
    }
    Ok(count)
}

fn walk(folder: &Path, all: bool) -> io::Result<Walk> {
    std::fs::read_dir(folder)?;
    let mut walk = WalkBuilder::new(folder);
    if all {
        return Ok(walk.standard_filters(false).build());
    }
    // Outside a repository, as in an unpacked archive, `.gitignore` files apply all the same.
    let in_repository = folder.canonicalize()?.ancestors().any(|above| above.join(".git").exists());
    walk.hidden(false).ignore(false).require_git(in_repository);
    Ok(walk.filter_entry(|entry| entry.file_name() != ".git").build())
}

#[tokio::main]
async fn main() -> ExitCode {
    let (flags, folders): (Vec<_>, Vec<_>) =
        std::env::args_os().skip(1).partition(|word| word == "--all");
    if folders.len() > 1 {
        eprintln!("usage: fan_out [--all] [FOLDER]");
        return ExitCode::from(2);
    }
    let folder = folders.first().map_or(Path::new("."), Path::new);
    let entries = match walk(folder, !flags.is_empty()) {
        Ok(entries) => entries,
        Err(error) => {
            eprintln!("fan_out: cannot read the folder {}: {error}", folder.display());
            return ExitCode::from(2);
        }
    };

    let (mut counts, mut unreadable) = (FanIn::new(), 0);
    for entry in entries {
        match entry {
            Ok(entry) if entry.file_type().is_some_and(|kind| kind.is_file()) => {
                let ticket = counts.named_ticket(entry.path().display().to_string());
                tokio::spawn(ticket.run(count(entry.into_path())));
            }
            Ok(_) => {}
            Err(error) => {
                eprintln!("fan_out: {error}");
                unreadable += 1;
            }
        }
    }

    let bar = ProgressBar::new(counts.len() as u64);
    let (mut files, mut total) = (0, Count::default());
    while let Some(result) = counts.next_finished().await {
        match result {
            Ok(count) => {
                files += 1;
                total.lines += count.lines;
                total.bytes += count.bytes;
            }
            // A task that panicked comes here too.
            Err(failure) => {
                let path = failure.name().expect("every ticket has a name");
                bar.suspend(|| eprintln!("fan_out: cannot read {path}: {}", failure.reason()));
                unreadable += 1;
            }
        }
        bar.inc(1);
    }
    bar.finish_and_clear();

    println!("{files} files, {} lines, {} bytes", total.lines, total.bytes);
    if unreadable > 0 {
        eprintln!("fan_out: {unreadable} could not be read");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

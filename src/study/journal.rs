//! Where finished runs are kept, so that none is lost.
//!
//! Each process appends to a file of its own in `journal/`, one line for each run, so nothing is ever rewritten and no
//! two machines share a file. A line that was cut short is not valid JSON, and is passed over. When a study is complete
//! the files are merged into one, in the order of the runs.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::record::Record;
use crate::error::{Error, Result};
use crate::files::PendingFile;

const MERGED: &str = "runs.jsonl";
/// A network file system may report a full disk only when it is asked to store what it holds, so it is asked this often.
const SYNC_EVERY: Duration = Duration::from_secs(5);

fn reading(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::failure(format_args!("cannot read {}: {cause}", path.display()))
}

fn line(record: &Record) -> Result<String> {
    serde_json::to_string(record).map(|line| line + "\n").map_err(Error::failure)
}

/// An index of the runs that have been recorded.
pub(crate) struct Journal {
    folder: PathBuf,
    /// Each file, and how far it has been read.
    files: Vec<(PathBuf, u64)>,
    /// For each run, its file, its offset and whether it failed.
    index: BTreeMap<u64, (u32, u64, bool)>,
    reader: Option<(u32, BufReader<File>, u64)>,
    /// The versions that made the runs which did not fail.
    pub versions: BTreeSet<String>,
}

impl Journal {
    pub fn open(study: &Path) -> Result<Self> {
        let folder = study.join("journal");
        fs::create_dir_all(&folder).map_err(|cause| Error::writing(&folder, cause))?;
        let mut journal =
            Self { folder, files: Vec::new(), index: BTreeMap::new(), reader: None, versions: BTreeSet::new() };
        journal.refresh()?;
        Ok(journal)
    }

    /// Reads what has been added since it last looked.
    pub fn refresh(&mut self) -> Result<()> {
        let entries = fs::read_dir(&self.folder).map_err(|cause| reading(&self.folder, cause))?;
        let known: BTreeSet<_> = self.files.iter().map(|(path, _)| path.clone()).collect();
        let fresh = entries
            .flatten()
            .map(|entry| entry.path())
            .filter(|path| path.extension() == Some("jsonl".as_ref()) && !known.contains(path));
        self.files.extend(fresh.map(|path| (path, 0)));
        for (number, (path, read)) in (0..).zip(&mut self.files) {
            let mut file = BufReader::new(File::open(&*path).map_err(|cause| reading(path, cause))?);
            file.seek(SeekFrom::Start(*read)).map_err(|cause| reading(path, cause))?;
            let mut text = Vec::new();
            while file.read_until(b'\n', &mut text).map_err(|cause| reading(path, cause))? > 0 && text.ends_with(b"\n")
            {
                if let Ok(record) = serde_json::from_slice::<Record>(&text)
                    && self.index.get(&record.run).is_none_or(|(.., failed)| *failed)
                {
                    self.index.insert(record.run, (number, *read, record.error.is_some()));
                    if record.error.is_none() && !self.versions.contains(record.version()) {
                        self.versions.insert(record.version().to_owned());
                    }
                }
                *read += std::mem::take(&mut text).len() as u64;
            }
        }
        Ok(())
    }

    pub fn has(&self, run: u64) -> bool {
        self.index.contains_key(&run)
    }

    pub fn len(&self) -> u64 {
        self.index.len() as u64
    }

    /// How many runs are recorded and did not fail.
    pub fn done(&self) -> u64 {
        self.len() - self.failures().count() as u64
    }

    pub fn failures(&self) -> impl Iterator<Item = u64> {
        self.index.iter().filter(|(_, (.., failed))| *failed).map(|(run, _)| *run)
    }

    pub fn get(&mut self, run: u64) -> Result<Record> {
        let &(number, offset, _) =
            self.index.get(&run).ok_or_else(|| reading(&self.folder, format_args!("run {run} is missing")))?;
        let path = &self.files[number as usize].0;
        let (mut file, position) = match self.reader.take().filter(|(open, ..)| *open == number) {
            Some((_, file, position)) => (file, position),
            None => (BufReader::new(File::open(path).map_err(|cause| reading(path, cause))?), 0),
        };
        let mut text = String::new();
        file.seek_relative(offset as i64 - position as i64)
            .and_then(|()| file.read_line(&mut text))
            .map_err(|cause| reading(path, cause))?;
        self.reader = Some((number, file, offset + text.len() as u64));
        serde_json::from_str(&text).map_err(|cause| reading(path, cause))
    }

    /// Merges the files into one. Failed runs are left out unless `keep_failed`, so that they are tried again.
    pub fn merge(&mut self, keep_failed: bool) -> Result<()> {
        let merged = self.folder.join(MERGED);
        let mut pending = PendingFile::create(&merged)?;
        let runs: Vec<u64> =
            self.index.iter().filter(|(_, (.., failed))| keep_failed || !failed).map(|(run, _)| *run).collect();
        for run in runs {
            pending.put(line(&self.get(run)?)?)?;
        }
        pending.finish_durably()?;
        for (path, _) in self.files.drain(..).filter(|(path, _)| *path != merged) {
            fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))?;
        }
        (self.index, self.reader) = (BTreeMap::new(), None);
        self.refresh()
    }

    /// A new file for this process, whose name begins with `name`.
    pub fn writer(&self, name: &str) -> Result<Writer> {
        for number in 0.. {
            let path = self.folder.join(format!("{name}-{number}.jsonl"));
            match File::create_new(&path) {
                Ok(file) => return Ok(Writer { path, file, synced: Instant::now() }),
                Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => {}
                Err(cause) => return Err(Error::writing(&path, cause)),
            }
        }
        Err(Error::writing(&self.folder, "it is full of journals"))
    }
}

pub(crate) struct Writer {
    path: PathBuf,
    file: File,
    synced: Instant,
}

impl Writer {
    fn check(&self, outcome: std::io::Result<()>) -> Result<()> {
        outcome.map_err(|cause| {
            Error::writing(
                &self.path,
                format_args!("{cause}; the finished runs are kept, and the same command goes on from them"),
            )
        })
    }

    /// Nothing is buffered, so once this returns the run survives the process.
    pub fn append(&mut self, record: &Record) -> Result<()> {
        let written = self.file.write_all(line(record)?.as_bytes());
        self.check(written)?;
        if self.synced.elapsed() < SYNC_EVERY {
            return Ok(());
        }
        self.synced = Instant::now();
        self.check(self.file.sync_data())
    }

    /// Merely dropping the file would hide an error in storing it.
    pub fn close(self) -> Result<()> {
        self.check(self.file.sync_all())
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_takes_writes_and_cannot_store_them_is_an_error_on_closing() {
        let path = PathBuf::from("/dev/null");
        let mut writer = Writer { file: File::create(&path).unwrap(), path, synced: Instant::now() };
        writer.append(&Record::default()).unwrap();
        assert!(writer.close().unwrap_err().to_string().contains("/dev/null"));
    }
}

//! Where a study's files go: into a folder, or into memory where the caller has named none.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::{self, PendingFile};

#[derive(Debug, Clone)]
pub(crate) enum Output {
    Folder(PathBuf),
    /// Each file's content, by its name.
    Memory(RefCell<BTreeMap<String, String>>),
}

/// A CSV file that is written a row at a time. In a folder it takes no memory, however long it grows.
pub(crate) enum CsvFile<'a> {
    OnDisk(PendingFile),
    InMemory { output: &'a Output, name: String, text: Vec<u8> },
}

fn reading(path: &Path, cause: std::io::Error) -> Error {
    Error::failure(format_args!("cannot read {}: {cause}", path.display()))
}

impl Output {
    pub fn new(folder: Option<&Path>) -> Self {
        folder.map_or(Self::Memory(RefCell::default()), |folder| Self::Folder(folder.to_owned()))
    }

    /// Writes a whole file. Its name may start with a folder.
    pub fn put(&self, name: &str, content: String) -> Result<()> {
        match self {
            Self::Folder(folder) => {
                let path = folder.join(name);
                let parent = path.parent().unwrap_or(folder);
                fs::create_dir_all(parent).map_err(|cause| Error::writing(parent, cause))?;
                files::write(&path, content)
            }
            Self::Memory(files) => {
                files.borrow_mut().insert(name.to_owned(), content);
                Ok(())
            }
        }
    }

    /// Removes a file that an earlier study may have left in the folder.
    pub fn remove(&self, name: &str) -> Result<()> {
        let Self::Folder(folder) = self else { return Ok(()) };
        let path = Some(folder.join(name)).filter(|path| path.is_file());
        path.map_or(Ok(()), |path| fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause)))
    }

    pub fn begin_table(&self, name: &str, header: impl IntoIterator<Item = impl AsRef<str>>) -> Result<CsvFile<'_>> {
        let mut table = match self {
            Self::Folder(folder) => CsvFile::OnDisk(PendingFile::create(&folder.join(name))?),
            Self::Memory(_) => CsvFile::InMemory { output: self, name: name.to_owned(), text: Vec::new() },
        };
        table.put_row(header)?;
        Ok(table)
    }

    /// Writes a whole CSV file.
    pub fn put_table(&self, name: &str, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Result<()> {
        let mut table = self.begin_table(name, header)?;
        rows.into_iter().try_for_each(|row| table.put_row(row))?;
        table.finish()
    }

    /// `None` if there is no such file.
    pub fn read(&self, name: &str) -> Result<Option<String>> {
        match self {
            Self::Folder(folder) => {
                let path = folder.join(name);
                path.is_file().then(|| fs::read_to_string(&path).map_err(|cause| reading(&path, cause))).transpose()
            }
            Self::Memory(files) => Ok(files.borrow().get(name).cloned()),
        }
    }
}

impl CsvFile<'_> {
    pub fn put_row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        match self {
            Self::OnDisk(file) => file.put_row(cells),
            Self::InMemory { text, .. } => {
                text.extend(files::csv_row(cells).map_err(Error::failure)?);
                Ok(())
            }
        }
    }

    /// Until this is called, the file does not exist.
    pub fn finish(self) -> Result<()> {
        match self {
            Self::OnDisk(file) => file.finish(),
            Self::InMemory { output, name, text } => {
                output.put(&name, String::from_utf8(text).map_err(Error::failure)?)
            }
        }
    }
}

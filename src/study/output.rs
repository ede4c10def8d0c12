//! Where a study's files go.

use std::path::Path;

use crate::error::Result;
use crate::files::PendingFile;

/// Writes a whole CSV file.
pub(super) fn put_table(path: &Path, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Result<()> {
    let mut table = PendingFile::create(path)?;
    table.put_row(header)?;
    rows.into_iter().try_for_each(|row| table.put_row(row))?;
    table.finish()
}

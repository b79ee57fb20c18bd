//! Putting documents back into the text index. They leave it with [`super::put`], so that no search
//! has to pass over the trash.

use crate::base::{DocumentId, ObjectId, Result};
use crate::policy::{Permit, to};
use crate::store::Tx;
use crate::store::content::search::{self, Index};
use crate::store::query::{Sql, batch};

/// What one step takes in hand.
const ROWS: usize = 1_000;
const BYTES: usize = 1 << 20;
/// The terms of so much text are stored in a few milliseconds.
const FEW_BYTES: usize = 16 << 10;

/// Some documents, each with its folded text and that of its file.
pub struct Unindexed(Vec<(DocumentId, String, Option<String>)>);

/// Their terms.
pub struct Terms {
    texts: Vec<(DocumentId, String)>,
    files: Vec<(DocumentId, String)>,
}

impl Unindexed {
    /// The next of the documents that were deleted with `roots` and still lack their terms, if any do.
    pub async fn next(tx: &Tx, roots: &[Permit<ObjectId, to::Remove>]) -> Result<Option<Self>> {
        let mut sql = Sql::new(tx);
        let size = |table| {
            format!(
                "coalesce((SELECT octet_length(searchable) FROM {table} WHERE document_id = object_id), 0)"
            )
        };
        let lacking = format!(
            "SELECT object_id AS id, {} + {} AS size
             FROM (SELECT object_id FROM {} WHERE {} AND lacks_terms
                   ORDER BY root_id, object_id LIMIT {ROWS}) lacking",
            size("document_texts"),
            size("file_texts"),
            sql.along("trash", "trash_lacking_terms"),
            sql.among("root_id", tx.all_locked(roots)?),
        );
        let text = format!(
            "SELECT t.document_id, t.searchable, f.searchable FROM document_texts t
             LEFT JOIN file_texts f ON f.document_id = t.document_id WHERE {}",
            sql.found_by("t.document_id", &batch(&lacking, ROWS, BYTES))
        );
        let rows = sql.tuples(text).await?;
        Ok((!rows.is_empty()).then_some(Self(rows)))
    }

    pub fn size(&self) -> usize {
        self.0.iter().map(|(_, text, file)| text.len() + file.as_ref().map_or(0, String::len)).sum()
    }

    /// Whether it is quick to index, and likely to be all that is left.
    pub fn is_small(&self) -> bool {
        self.0.len() < ROWS && self.size() <= FEW_BYTES
    }

    /// Slow, and so comes before the write lock is taken.
    pub fn terms(self) -> Terms {
        let rows = self.0.iter();
        Terms {
            texts: rows.clone().map(|(id, text, _)| (*id, search::terms_of(text))).collect(),
            files: rows
                .filter_map(|(id, _, file)| Some((*id, search::terms_of(file.as_ref()?))))
                .collect(),
        }
    }
}

impl Terms {
    pub async fn store(self, tx: &Tx) -> Result<()> {
        search::put(tx, Index::Texts, &self.texts).await?;
        search::put(tx, Index::Files, &self.files).await?;
        let mut sql = Sql::new(tx);
        let done = sql.among("object_id", self.texts.iter().map(|(id, _)| *id));
        sql.run(format!("UPDATE trash SET lacks_terms = FALSE WHERE {done}")).await
    }
}

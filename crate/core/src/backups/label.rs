//! The file in a backup that says whose it is, when and why it was made, and what it holds.

use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::fingerprint::Fingerprint;
use super::owner::Owner;
use crate::catalog::{CATALOG_KEY, CATALOG_TREE, Catalog};
use crate::error::IoContext;
use crate::storage::backup::Stamp;
use crate::storage::{Cipher, Committed, files};
use crate::{Code, Error, Result};

const FILE: &str = "pulka.label";
/// What an encrypted catalog is bound to, so that no other message of the database can pass for one.
const CONTEXT: &[u8] = b"label";

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Reason {
    Scheduled,
    Migration,
}

#[derive(Serialize, Deserialize)]
pub struct Label {
    /// The name that the backup's folder was given.
    pub name: String,
    pub owner: Owner,
    /// Counts the owner's backups. It gives their order, since the clock may have been wrong.
    pub number: u64,
    /// Milliseconds since 1970.
    pub at: i64,
    pub reason: Reason,
    pub fingerprint: Fingerprint,
    pub stamp: Option<Stamp>,
    pub catalog: CatalogCopy,
}

impl Label {
    /// `None` unless the folder has a label that can be read.
    pub fn read(backup: &Path) -> Option<Self> {
        read_json(&backup.join(FILE)).ok()?
    }

    pub fn write(&self, backup: &Path) -> Result<()> {
        write_json(&backup.join(FILE), self)
    }
}

/// The backup's catalog, which can so be read without opening the backup.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum CatalogCopy {
    Json(String),
    Encrypted(#[serde(with = "hex")] Vec<u8>),
}

impl CatalogCopy {
    pub fn of(committed: &Committed, cipher: Option<&Cipher>) -> Result<Self> {
        let stored = committed.view().get(committed.tree(CATALOG_TREE), CATALOG_KEY)?;
        let mut bytes =
            stored.map_or_else(|| serde_json::json!(Catalog::default()).to_string().into(), |it| it.to_vec());
        match cipher {
            Some(cipher) => cipher.encrypt(CONTEXT, &mut bytes, 0).map(|()| Self::Encrypted(bytes)),
            None => Ok(Self::Json(String::from_utf8_lossy(&bytes).into())),
        }
    }

    /// As JSON. `None` if it is damaged, or has another key.
    pub fn read(&self, cipher: Option<&Cipher>) -> Option<String> {
        let json = match self {
            Self::Json(json) => json.clone(),
            Self::Encrypted(bytes) => {
                String::from_utf8_lossy(cipher?.decrypt(CONTEXT, &mut bytes.clone()).ok()?).into()
            }
        };
        serde_json::from_str::<Catalog>(&json).is_ok().then_some(json)
    }
}

/// `None` if the file is missing or damaged.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    if !files::exists(path)? {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    files::open(path).and_then(|mut file| file.read_to_end(&mut bytes)).doing("read the file", path)?;
    Ok(serde_json::from_slice(&bytes).ok())
}

/// Replaces a file in one step, once the new content is durable.
pub fn write_json(path: &Path, content: &impl Serialize) -> Result<()> {
    let json = serde_json::to_vec(content).map_err(|error| Error::at(Code::Io, path, error))?;
    let draft = path.with_extension("draft");
    std::fs::write(&draft, json).doing("write the file", &draft)?;
    files::sync(&draft)?;
    files::rename(&draft, path)
}

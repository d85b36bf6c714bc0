//! Which database a backup belongs to.
//!
//! A path would not do. A database can be moved, two machines can use one path, and a new database in the place of a
//! lost one must not rotate the lost one's backups away. So each database keeps a random id in its folder.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::folder::Backup;
use super::label::{read_json, write_json};
use crate::Result;
use crate::storage::files;

const FILE: &str = "pulka.owner";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct OwnerId(#[serde(with = "hex")] [u8; 8]);

impl std::fmt::Display for OwnerId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Owner {
    pub id: OwnerId,
    /// The database's folder.
    pub database: PathBuf,
    /// The folder of its backups. It lets a program that lacks the option find them.
    pub to: PathBuf,
}

impl Owner {
    /// What a database's folder says. `None` if the file is missing or damaged.
    pub fn read(database: &Path) -> Result<Option<Self>> {
        read_json(&database.join(FILE))
    }

    pub fn write(&self, database: &Path) -> Result<()> {
        write_json(&database.join(FILE), self)?;
        files::sync_folder(database)
    }

    /// Works out the id of an open database, and records it. `backups` are all those in `to`, newest first.
    pub fn establish(database: &Path, to: &Path, backups: &[Backup]) -> Result<Self> {
        let stored = Self::read(database)?;
        let labels = || backups.iter().map(|backup| &backup.label.owner);
        let id = match &stored {
            Some(stored) => {
                // A moved database keeps its id. A copy has come with the id of one that still exists, and takes another.
                let mut earlier = [Some(stored), labels().find(|owner| owner.id == stored.id)].into_iter().flatten();
                (!earlier.any(|owner| owner.is_elsewhere_than(database))).then_some(stored.id)
            }
            // The file is damaged.
            None if files::exists(&database.join(FILE))? => {
                labels().find(|owner| owner.database == database).map(|owner| owner.id)
            }
            None => None,
        };
        let id = id.unwrap_or_else(|| OwnerId(files::random().to_be_bytes()));
        let owner = Self { id, database: database.into(), to: to.into() };
        if stored.as_ref() != Some(&owner) {
            owner.write(database)?;
        }
        Ok(owner)
    }

    /// Whether this owner is still at its path, and that is another folder than `database`.
    fn is_elsewhere_than(&self, database: &Path) -> bool {
        files::real_path(&self.database).is_ok_and(|real| real != database)
            && Self::read(&self.database).is_ok_and(|there| there.is_some_and(|there| there.id == self.id))
    }
}

//! The block file's name, and the pages at its start. `docs/internals/format.md` gives the bytes.

use std::fs::File;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::IoContext;
use crate::storage::cipher::{self, Cipher, Envelope, Secret};
use crate::storage::folder::files;
use crate::wire::{Input, push_frame};
use crate::{Code, Conversion, Error, Result};

const PREFIX: &str = "pulka.blocks-";
const MAGIC: &[u8; 8] = b"pulkblk\n";
const PAGE: u64 = 4096;
/// The header is there twice, since an encrypted database is lost without it.
pub(super) const HEADER_PAGES: [u64; 2] = [0, PAGE];
/// A copy of the root, for a salvage.
pub(super) const SPARE_PAGE: u64 = 2 * PAGE;
pub(super) const FIRST_BLOCK: u64 = 3 * PAGE;

/// Where stores and users' trees are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Layout {
    /// Outside the block file, where a Rust program can read them.
    #[default]
    Plain = 0,
    /// In the block file.
    Packed = 1,
}

/// How a database is stored. Only a copy of it can have another form.
#[derive(Clone, Default)]
pub struct Form {
    pub layout: Layout,
    pub cipher: Option<Cipher>,
}

impl Form {
    /// The layout that an encrypted database must have, if it is one.
    pub fn layout_for(wanted: Option<Layout>, is_encrypted: bool) -> Result<Option<Layout>> {
        match wanted {
            Some(Layout::Plain) if is_encrypted => {
                let message = "An encrypted database is always packed, so `layout: 'plain'` needs one with no key. \
                    In `compact` and `backup`, `encryptionKey: null` takes the key away";
                Err(Error::new(Code::InvalidValue, message))
            }
            _ => Ok(if is_encrypted { Some(Layout::Packed) } else { wanted }),
        }
    }

    pub fn converted(self, conversion: &Conversion) -> Result<Self> {
        let (kept, secret) = (self.cipher.filter(|_| !conversion.decrypt), conversion.encryption_key.as_ref());
        let layout = Self::layout_for(conversion.layout, kept.is_some() || secret.is_some())?;
        Ok(Self { layout: layout.unwrap_or(self.layout), cipher: secret.map(Cipher::new).transpose()?.or(kept) })
    }
}

/// What can be known of a block file without its key.
pub struct Header {
    pub id: u64,
    pub layout: Layout,
    pub envelope: Option<Envelope>,
}

pub fn name_of(id: u64) -> String {
    format!("{PREFIX}{id:016x}")
}

pub fn path_of(folder: &Path, id: u64) -> PathBuf {
    folder.join(name_of(id))
}

/// The id in a block file's name.
pub fn id_in(name: &str) -> Option<u64> {
    let id = u64::from_str_radix(name.strip_prefix(PREFIX)?, 16).ok();
    id.filter(|&id| name == name_of(id))
}

pub fn ids(folder: &Path) -> Result<Vec<u64>> {
    Ok(files::entries(folder)?.iter().filter_map(|name| id_in(name)).collect())
}

pub(super) fn page(content: &[u8]) -> Vec<u8> {
    let mut page = Vec::new();
    push_frame(&mut page, content);
    page.extend_from_slice(&crc32fast::hash(&page).to_le_bytes());
    page
}

/// The content of a page, if it is whole.
pub(super) fn read_page(file: &File, path: &Path, offset: u64) -> Result<Option<Vec<u8>>> {
    let mut bytes = [0; 512];
    files::read_at(file, offset, &mut bytes).doing("read the file", path)?;
    Ok(Input(&bytes).frame().ok().filter(|content| bytes.starts_with(&page(content))).map(<[u8]>::to_vec))
}

pub(super) fn open(path: &Path) -> Result<File> {
    match files::open(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Err(damaged(path, "is missing")),
        other => other.doing("open the file", path),
    }
}

pub(super) fn damaged(path: &Path, how: &str) -> Error {
    Error::corrupt(format!("the file {} {how}", path.file_name().unwrap_or_default().display()))
}

impl Header {
    pub(super) fn of(id: u64, form: &Form) -> Self {
        Self { id, layout: form.layout, envelope: form.cipher.as_ref().map(|cipher| cipher.envelope.clone()) }
    }

    pub fn read(folder: &Path, id: u64) -> Result<Self> {
        let path = path_of(folder, id);
        let file = open(&path)?;
        for offset in HEADER_PAGES {
            let header = read_page(&file, &path, offset)?.and_then(|page| Self::decode(&page).ok());
            if let Some(header) = header.filter(|header| header.id == id) {
                return Ok(header);
            }
        }
        Err(damaged(&path, "has lost its header"))
    }

    fn decode(page: &[u8]) -> Result<Self> {
        let mut input = Input(page.strip_prefix(MAGIC).unwrap_or_default());
        let (id, is_packed, envelope) = (input.u64()?, input.flag()?, input.option(Envelope::decode)?);
        // So that no change to the header can send an encrypted database's rows out of the block file.
        let layout = if is_packed || envelope.is_some() { Layout::Packed } else { Layout::Plain };
        Ok(Self { id, layout, envelope })
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut content = [*MAGIC, self.id.to_le_bytes()].concat();
        content.extend([self.layout as u8, self.envelope.is_some().into()]);
        self.envelope.iter().for_each(|envelope| envelope.encode(&mut content));
        page(&content)
    }

    pub fn unlock(&self, secret: Option<&Secret>) -> Result<Form> {
        Ok(Form { layout: self.layout, cipher: cipher::unlock(self.envelope.as_ref(), secret)? })
    }
}

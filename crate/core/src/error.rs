//! The one error type: a stable code, a message for people, and facts for programs.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::{fmt, io};

use serde::Serialize;
use serde_json::{Map, Value};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Code {
    InvalidSchema,
    InvalidValue,
    InvalidKey,
    DuplicateKey,
    UniqueViolation,
    NotFound,
    Integrity,
    SchemaMismatch,
    LimitExceeded,
    WatchOverflow,
    Conflict,
    Forbidden,
    Locked,
    Closed,
    Corrupt,
    UnsupportedFormat,
    WrongKey,
    Io,
    Internal,
}

#[derive(Clone, Debug, Serialize)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Serialize)]
struct Details {
    code: Code,
    message: String,
    facts: Map<String, Value>,
}

impl Error {
    /// The same facts under another code, with a sentence before the message.
    pub fn recast(mut self, code: Code, sentence: &str) -> Self {
        (self.0.code, self.0.message) = (code, format!("{sentence}. {}", self.0.message));
        self
    }

    #[cold]
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self(Box::new(Details { code, message: message.into(), facts: Map::new() }))
    }

    #[must_use]
    pub fn with(mut self, name: &str, fact: impl Serialize) -> Self {
        self.0.facts.insert(name.into(), serde_json::to_value(fact).unwrap_or(Value::Null));
        self
    }

    /// The same error, with one more sentence.
    #[must_use]
    pub(crate) fn adding(mut self, sentence: &str) -> Self {
        self.0.message = format!("{}. {sentence}", self.0.message);
        self
    }

    /// An error about a file or a folder.
    pub fn at(code: Code, path: &Path, message: impl fmt::Display) -> Self {
        // Quoted so that a line break in it stays text. Windows' separators need no escape.
        let quoted = format!("{path:?}");
        let quoted = if cfg!(windows) { quoted.replace(r"\\", r"\") } else { quoted };
        Self::new(code, format!("{quoted}: {message}")).with("path", path.to_string_lossy())
    }

    /// Damage to the stored data, with what the user can do about it.
    pub fn corrupt(what: impl fmt::Display) -> Self {
        Self::new(
            Code::Corrupt,
            format!(
                "The database is damaged: {what}. Restore a backup, or open a copy of the folder \
                 with `salvage: true` and export what is left."
            ),
        )
    }

    pub fn closed() -> Self {
        Self::new(Code::Closed, "The database is closed")
    }

    pub(crate) fn fact(&self, name: &str) -> Option<&Value> {
        self.0.facts.get(name)
    }

    pub fn code(&self) -> Code {
        self.0.code
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

/// Names the file and the action in an I/O failure.
pub(crate) trait IoContext<T> {
    fn doing(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn doing(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|error| {
            let hint = match error.kind() {
                io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
                    ". It is read-only for this process, and a database needs to write to its folder"
                }
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => ". The disk is full",
                _ => "",
            };
            Error::at(Code::Io, path, format!("cannot {action}: {error}{hint}"))
        })
    }
}

/// Reports damage unless `holds`, in the words that `verify` lists.
pub(crate) fn ensure(holds: bool, otherwise: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::new(Code::Corrupt, otherwise())) }
}

/// Runs `work`, and turns a panic into an error that blames pulka and not the data.
pub fn contain<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let reason = reason_of(&*panic);
        Err(Error::new(Code::Internal, format!("pulka met a bug of its own ({reason}). Please report it")))
    })
}

/// The same for the storage's own work, where a panic means damage: the library beneath it panics on some damaged files.
pub(crate) fn contain_damage<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(Error::corrupt(format!("the storage engine gave up ({})", reason_of(&*panic)))))
}

fn reason_of(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no reason");
    text.chars().take_while(|&c| c != '\n').take(200).collect()
}

//! Encryption at rest. A random data key encrypts everything with XAES-256-GCM, and the user's key encrypts that.

use std::fmt;
use std::sync::Arc;

use argon2::{Algorithm, Argon2, Params, Version};
use blake2::{Blake2s256, Digest};
use serde::Deserialize;
use xaes_256_gcm::Xaes256Gcm;
use xaes_256_gcm::aead::{AeadInOut, KeyInit};
use zeroize::{Zeroize, Zeroizing};

use crate::wire::Input;
use crate::{Code, Error, Result};

const NONCE: usize = 24;
const TAG: usize = 16;
/// What encryption adds to a message.
pub const OVERHEAD: usize = NONCE + TAG;

/// Argon2id's memory in KiB and its passes, as RFC 9106 recommends where memory is limited.
const COST: Cost = Cost { memory: 64 << 10, passes: 3 };
/// A stored cost past this is damage, and would take an open minutes.
const MOST_COST: Cost = Cost { memory: 1 << 20, passes: 8 };
const NO_COST: Cost = Cost { memory: 0, passes: 0 };

/// What the user gives as `encryptionKey`.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Secret {
    Key(#[serde(with = "hex")] [u8; 32]),
    /// Normalized to NFC.
    Passphrase(String),
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        match self {
            Self::Key(key) => key.zeroize(),
            Self::Passphrase(text) => text.zeroize(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Cost {
    memory: u32,
    passes: u32,
}

/// The data key, encrypted with the user's. It is stored in the open.
#[derive(Clone, PartialEq)]
pub struct Envelope {
    salt: [u8; 16],
    /// None at all for a key of 32 bytes.
    cost: Cost,
    data_key: [u8; 32 + OVERHEAD],
}

/// An opened envelope.
#[derive(Clone)]
pub struct Cipher {
    pub envelope: Envelope,
    aead: Arc<Xaes256Gcm>,
    sharing_key: Zeroizing<[u8; 32]>,
}

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    let filled = getrandom::fill(&mut bytes);
    filled.map_err(|error| Error::new(Code::Io, format!("The system gives no random numbers: {error}")))?;
    Ok(bytes)
}

fn encrypt(aead: &Xaes256Gcm, context: &[u8], bytes: &mut Vec<u8>, from: usize) -> Result<()> {
    let nonce = random::<NONCE>()?;
    let tag = aead.encrypt_inout_detached(&nonce.into(), context, (&mut bytes[from..]).into());
    bytes.extend_from_slice(&tag.map_err(|_| Error::new(Code::LimitExceeded, "This is too long to encrypt"))?);
    bytes.extend_from_slice(&nonce);
    Ok(())
}

fn decrypt<'a>(aead: &Xaes256Gcm, context: &[u8], bytes: &'a mut [u8]) -> Option<&'a [u8]> {
    let (rest, nonce) = bytes.split_last_chunk_mut::<NONCE>()?;
    let (message, tag) = rest.split_last_chunk_mut::<TAG>()?;
    aead.decrypt_inout_detached(&(*nonce).into(), context, (&mut *message).into(), &(*tag).into()).ok()?;
    Some(message)
}

fn wrapping_key(secret: &Secret, salt: &[u8], cost: Cost) -> Result<Xaes256Gcm> {
    let mut key = Zeroizing::new([0; 32]);
    match secret {
        Secret::Key(given) => *key = *given,
        Secret::Passphrase(text) => Params::new(cost.memory, cost.passes, 1, Some(32))
            .map(|params| Argon2::new(Algorithm::Argon2id, Version::V0x13, params))
            .and_then(|argon2| argon2.hash_password_into(text.as_bytes(), salt, &mut *key))
            .map_err(|error| Error::new(Code::Io, format!("No key can be made from the passphrase: {error}")))?,
    }
    Ok(Xaes256Gcm::new((&*key).into()))
}

impl Envelope {
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.salt);
        out.extend([self.cost.memory, self.cost.passes].into_iter().flat_map(u32::to_le_bytes));
        out.extend_from_slice(&self.data_key);
    }

    pub fn decode(input: &mut Input) -> Result<Self> {
        let (salt, cost) = (input.array()?, Cost { memory: input.u32()?, passes: input.u32()? });
        if cost.memory > MOST_COST.memory || cost.passes > MOST_COST.passes {
            return Err(Error::corrupt("the settings for its passphrase are impossible"));
        }
        Ok(Self { salt, cost, data_key: input.array()? })
    }

    /// With a passphrase this takes some tenths of a second, on purpose.
    fn open(&self, secret: &Secret) -> Result<Cipher> {
        let wrong = |why: &str| Error::new(Code::WrongKey, why);
        match (secret, self.cost == NO_COST) {
            (Secret::Key(_), false) => {
                return Err(wrong("This database is encrypted with a passphrase, not a key").with("isPassphrase", true));
            }
            (Secret::Passphrase(_), true) => {
                return Err(wrong("This database is encrypted with a key of 32 bytes, not a passphrase"));
            }
            _ => {}
        }
        let mut bytes = Zeroizing::new(self.data_key);
        let data_key = decrypt(&wrapping_key(secret, &self.salt, self.cost)?, &self.salt, &mut *bytes);
        let cipher = data_key.and_then(<[u8]>::first_chunk).map(|key| Cipher::of(self.clone(), key));
        cipher.ok_or_else(|| wrong("This is not the key that the database is encrypted with"))
    }
}

/// The cipher of a database that has `envelope`, if `secret` is the right one. Neither is there without encryption.
pub fn unlock(envelope: Option<&Envelope>, secret: Option<&Secret>) -> Result<Option<Cipher>> {
    let why = match (envelope, secret) {
        (None, None) => return Ok(None),
        (Some(envelope), Some(secret)) => return envelope.open(secret).map(Some),
        (Some(_), None) => "This database is encrypted. Give its `encryptionKey`",
        (None, Some(_)) => {
            "This database is not encrypted. To encrypt it, open it without a key and call `compact({ encryptionKey })`"
        }
    };
    Err(Error::new(Code::WrongKey, why).with("encrypted", envelope.is_some()))
}

impl Cipher {
    /// One with a new data key.
    pub fn new(secret: &Secret) -> Result<Self> {
        let (salt, data_key) = (random()?, Zeroizing::new(random::<32>()?));
        let cost = if matches!(secret, Secret::Key(_)) { NO_COST } else { COST };
        let mut wrapped = Vec::with_capacity(32 + OVERHEAD);
        wrapped.extend_from_slice(&*data_key);
        encrypt(&wrapping_key(secret, &salt, cost)?, &salt, &mut wrapped, 0)?;
        let envelope = Envelope { salt, cost, data_key: Input(&wrapped).array()? };
        Ok(Self::of(envelope, &data_key))
    }

    fn of(envelope: Envelope, data_key: &[u8; 32]) -> Self {
        let hash = Blake2s256::new().chain_update(b"pulka sharing key").chain_update(data_key).finalize();
        Self { envelope, aead: Arc::new(Xaes256Gcm::new(data_key.into())), sharing_key: Zeroizing::new(hash.into()) }
    }

    /// A secret by which another process shows that it has the key. It decrypts nothing.
    pub fn sharing_key(&self) -> String {
        hex::encode(self.sharing_key.as_slice())
    }

    /// A public number that tells data keys apart.
    pub fn id(&self) -> u64 {
        u128::from_le_bytes(self.envelope.salt) as u64
    }

    /// Encrypts `bytes[from..]` in place, and appends `OVERHEAD` bytes. It decrypts only with the same `context`.
    pub fn encrypt(&self, context: &[u8], bytes: &mut Vec<u8>, from: usize) -> Result<()> {
        encrypt(&self.aead, context, bytes, from)
    }

    /// Decrypts in place, and returns the part that holds the message.
    pub fn decrypt<'a>(&self, context: &[u8], bytes: &'a mut [u8]) -> Result<&'a [u8]> {
        decrypt(&self.aead, context, bytes).ok_or_else(|| Error::corrupt("encrypted data has been changed"))
    }
}

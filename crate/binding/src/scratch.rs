//! The buffer in which a call's request comes, and its reply goes back.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::{NonNull, null_mut};

use napi::bindgen_prelude::FromNapiValue;
use napi::{Result, check_status, sys};

/// The bytes of a `Uint8Array` argument, borrowed for the length of one call.
pub struct Scratch<'call>(NonNull<[u8]>, PhantomData<&'call mut [u8]>);

impl FromNapiValue for Scratch<'_> {
    #[inline]
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> Result<Self> {
        let (mut length, mut data) = (0, null_mut());
        // SAFETY: both handles belong to the running call, and Node-API skips the null outputs.
        // It counts elements, and no typed array has fewer bytes than elements.
        let status = unsafe {
            sys::napi_get_typedarray_info(env, value, null_mut(), &mut length, &mut data, null_mut(), null_mut())
        };
        check_status!(status, "Expected a Uint8Array")?;
        let (data, length) = NonNull::new(data.cast()).map_or((NonNull::dangling(), 0), |data| (data, length));
        Ok(Self(NonNull::slice_from_raw_parts(data, length), PhantomData))
    }
}

impl Deref for Scratch<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        // SAFETY: the argument is alive until the call returns, and no JavaScript runs meanwhile
        // that could detach or write it.
        unsafe { self.0.as_ref() }
    }
}

impl DerefMut for Scratch<'_> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as for `deref`, and no function takes two buffers, so this borrow is the only one.
        unsafe { self.0.as_mut() }
    }
}

//! Files that only this user can read.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::Path;

use super::files;
use crate::Result;
use crate::error::IoContext;

/// Replaces a file, in one step, by one that no other user can read at any moment. It is not synced.
pub fn write_private(path: &Path, content: &[u8]) -> Result<()> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".new");
    let draft = Path::new(&draft);
    files::remove(draft)?;
    let written = create(draft).and_then(|mut file| file.write_all(content)).doing("write the file", draft);
    written.and_then(|()| files::rename(draft, path)).inspect_err(|_| drop(files::remove(draft)))
}

#[cfg(unix)]
fn create(path: &Path) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;
    OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)
}

/// A new file takes the rights of its folder, so nobody may open it until they are replaced.
#[cfg(windows)]
fn create(path: &Path) -> io::Result<File> {
    use std::os::windows::fs::OpenOptionsExt;
    use std::os::windows::io::AsRawHandle;
    use std::ptr::null_mut;

    use windows_sys::Win32::Foundation::{GENERIC_WRITE, LocalFree};
    use windows_sys::Win32::Security::Authorization::{
        ConvertStringSecurityDescriptorToSecurityDescriptorW as parse_rights, SDDL_REVISION_1,
    };
    use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, SetKernelObjectSecurity};

    const WRITE_DAC: u32 = 1 << 18;
    let mut options = OpenOptions::new();
    let file = options.write(true).create_new(true).access_mode(GENERIC_WRITE | WRITE_DAC).share_mode(0).open(path)?;
    // Nothing inherited. The owner has all rights, and so have the system and administrators, who could take them.
    let (text, mut rights) = (windows_sys::w!("D:P(A;;FA;;;OW)(A;;FA;;;SY)(A;;FA;;;BA)"), null_mut());
    // SAFETY: the text ends in a NUL, the handle is open, and `rights` is used only if the first call has set it.
    unsafe {
        if parse_rights(text, SDDL_REVISION_1, &mut rights, null_mut()) == 0 {
            return Err(io::Error::last_os_error());
        }
        let is_set = SetKernelObjectSecurity(file.as_raw_handle(), DACL_SECURITY_INFORMATION, rights) != 0;
        let outcome = if is_set { Ok(file) } else { Err(io::Error::last_os_error()) };
        LocalFree(rights);
        outcome
    }
}

//! Listing and forcing kernel levels.

use std::ffi::{CString, c_char};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use runpack::Kernel;

use crate::error::{c_string, call, runpack_error};
use crate::pointers::text;

static LEVELS: LazyLock<Vec<(Kernel, CString)>> = LazyLock::new(|| {
    Kernel::available().into_iter().map(|kernel| (kernel, c_string(kernel.name()))).collect()
});

/// The index in `LEVELS` of the forced level, or `usize::MAX` if none is forced.
static FORCED: AtomicUsize = AtomicUsize::new(usize::MAX);

#[inline(always)]
pub fn current() -> Kernel {
    match FORCED.load(Relaxed) {
        usize::MAX => Kernel::current(),
        index => LEVELS[index].0,
    }
}

/// The name of one of the kernel levels that this machine can run, slowest first; or NULL past the
/// last. It is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn runpack_kernel_name(index: usize) -> *const c_char {
    LEVELS.get(index).map_or(std::ptr::null(), |(_, name)| name.as_ptr())
}

/// The name of the level in use. It is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn runpack_kernel_current() -> *const c_char {
    runpack_kernel_name(LEVELS.iter().position(|(kernel, _)| *kernel == current()).unwrap_or(0))
}

/// Forces a level on the whole process, except on the segments and models that exist already. NULL
/// goes back to the one that RUNPACK_KERNEL names, or else the fastest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_kernel_force(name_or_null: *const c_char) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let name =
            (!name_or_null.is_null()).then(|| unsafe { text("name", name_or_null) }).transpose()?;
        let forced = name.map(str::parse::<Kernel>).transpose()?;
        FORCED.store(
            LEVELS.iter().position(|(kernel, _)| Some(*kernel) == forced).unwrap_or(usize::MAX),
            Relaxed,
        );
        Ok(())
    })
}

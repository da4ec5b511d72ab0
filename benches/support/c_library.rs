//! The C library that `RUNPACK_C_LIBRARY` names, called as a C program calls it.
#![allow(unsafe_code, reason = "this is the other side of a binding's boundary")]

use std::ffi::c_void;

use libloading::Library;
use runpack::xm::Layout;

type Handle = *mut c_void;

pub struct CLibrary {
    parse: unsafe extern "C" fn(*const u8, usize, usize, u32, u32, *mut Handle) -> Handle,
    decode: unsafe extern "C" fn(Handle, usize, *mut u32, usize) -> Handle,
    free: unsafe extern "C" fn(Handle),
    _library: Library,
}

impl CLibrary {
    pub fn from_env() -> Option<Self> {
        // SAFETY: the library is ours, and these are the types in its header.
        unsafe {
            let library = Library::new(std::env::var_os("RUNPACK_C_LIBRARY")?).unwrap();
            Some(Self {
                parse: *library.get(b"runpack_segment_parse").unwrap(),
                decode: *library.get(b"runpack_segment_decode").unwrap(),
                free: *library.get(b"runpack_segment_free").unwrap(),
                _library: library,
            })
        }
    }

    pub fn decode(&self, bytes: &[u8], layout: Layout, ids: &mut [u32]) {
        let mut segment = std::ptr::null_mut();
        let width = layout.width().unwrap_or(0);
        // SAFETY: each pointer comes with its own length, and the bytes outlive the segment.
        unsafe {
            assert!(
                (self.parse)(
                    bytes.as_ptr(),
                    bytes.len(),
                    layout.rows(),
                    width,
                    layout.min(),
                    &mut segment
                )
                .is_null()
            );
            assert!((self.decode)(segment, 0, ids.as_mut_ptr(), ids.len()).is_null());
            (self.free)(segment);
        }
    }
}

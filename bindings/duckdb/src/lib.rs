//! runpack as a DuckDB extension, on the stable C API alone. All `unsafe` but the entry point is in `api`.

mod api;
mod cache;
mod column;
mod column_cache;
mod files;
mod listings;
mod lock;
mod open;
#[path = "../../pool.rs"]
mod pool;
mod read;

use std::ffi::{c_char, c_void};
use std::sync::Arc;

use libduckdb_sys as sys;

use api::{Connection, Result};
use cache::Cache;
use listings::{Columns, Listing, Measures, Queries, Relationships, Tables};

fn register(connection: &Connection) -> Result<()> {
    let cache = Arc::new(Cache::default());
    connection.add_setting(
        cache::SETTING,
        cache::DEFAULT_BYTES,
        c"The most bytes of open models and their columns that runpack keeps between queries",
    )?;
    connection.add_function(c"runpack_read", read::Read(cache.clone()))?;
    connection.add_function(c"runpack_tables", Listing(Tables, cache.clone()))?;
    connection.add_function(c"runpack_relationships", Listing(Relationships, cache.clone()))?;
    connection.add_function(c"runpack_columns", Listing(Columns, cache.clone()))?;
    connection.add_function(c"runpack_queries", Listing(Queries, cache.clone()))?;
    connection.add_function(c"runpack_measures", Listing(Measures, cache))
}

/// What DuckDB calls when it loads the extension.
///
/// # Safety
///
/// The arguments are DuckDB's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_init_c_api(
    info: sys::duckdb_extension_info,
    access: &sys::duckdb_extension_access,
) -> bool {
    extern "C" fn given(api: sys::duckdb_extension_info, _: *const c_char) -> *const c_void {
        api.cast()
    }
    let (Some(get_api), Some(get_database), Some(set_error)) =
        (access.get_api, access.get_database, access.set_error)
    else {
        return false;
    };
    // SAFETY: DuckDB's callbacks get the `info` that it passed. The bindings are of a later
    // version, whose table of functions is longer. So they get a copy of the part that 1.5.6 has,
    // with nulls after it.
    let outcome = unsafe {
        let api = get_api(info, c"v1.5.6".as_ptr());
        if api.is_null() {
            return false;
        }
        let mut padded: sys::duckdb_ext_api_v1 = std::mem::zeroed();
        let copy = &raw mut padded;
        let len = std::mem::offset_of!(sys::duckdb_ext_api_v1, duckdb_create_timestamp_tz_ns);
        copy.cast::<u8>().copy_from(api.cast(), len);
        let access = sys::duckdb_extension_access { get_api: Some(given), ..*access };
        api::catching(|| {
            sys::duckdb_rs_extension_api_init(copy.cast(), &access, "v1.5.6")?;
            register(&Connection::to(*get_database(info).as_ref().ok_or("there is no database")?)?)
        })
    };
    // SAFETY: DuckDB copies the message.
    outcome.map_err(|message| unsafe { set_error(info, message.as_ptr()) }).is_ok()
}

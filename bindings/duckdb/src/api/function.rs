//! Table functions: registering them, and their three callbacks.

use std::ffi::{CStr, c_void};

use libduckdb_sys as sys;
use runpack::model::Options;

use super::{Chunk, FileSystem, Owned, Result, Type, c_string, catching, copied};

pub trait TableFunction: Send + Sync + 'static {
    /// How many string arguments follow the path, and the names of its named arguments.
    const MORE_STRINGS: usize = 0;
    const NAMED_STRINGS: &[&str] = &[];
    const NAMED_FLAGS: &[&str] = &[];

    /// What is known once the arguments are.
    type Plan: Send + Sync;
    /// One execution, which all its threads share.
    type Scan: Send + Sync;
    /// One thread's state within it.
    type Local: Default + Send;

    fn bind(&self, bind: &mut Bind) -> Result<Self::Plan>;

    /// Starts a scan of the result columns with these indices. Also returns how many threads can
    /// help.
    fn start(&self, plan: &Self::Plan, columns: &[usize]) -> Result<(Self::Scan, usize)>;

    /// Writes the next rows and returns how many, which is 0 at the end.
    fn next(
        &self,
        plan: &Self::Plan,
        scan: &Self::Scan,
        local: &mut Self::Local,
        chunk: &mut Chunk<'_>,
    ) -> Result<usize>;
}

fn succeeded(state: sys::duckdb_state, what: &CStr) -> Result<()> {
    if state == sys::duckdb_state_DuckDBSuccess {
        Ok(())
    } else {
        Err(format!("DuckDB refused {what:?}").into())
    }
}

/// Boxes a value for DuckDB to own. Returns the pointer, and the function with which DuckDB frees
/// it.
fn into_duckdb<T>(value: T) -> (*mut c_void, sys::duckdb_delete_callback_t) {
    unsafe extern "C" fn free<T>(value: *mut c_void) {
        // SAFETY: DuckDB calls this once, with the pointer made below.
        drop(unsafe { Box::from_raw(value.cast::<T>()) });
    }
    (Box::into_raw(Box::new(value)).cast(), Some(free::<T>))
}

pub struct Connection(Owned<sys::_duckdb_connection>);

impl Connection {
    /// # Safety
    ///
    /// The database is open.
    pub unsafe fn to(database: sys::duckdb_database) -> Result<Self> {
        let mut connection = Owned(std::ptr::null_mut(), sys::duckdb_disconnect);
        // SAFETY: the caller guarantees that the database is open, and the out-parameter is valid.
        succeeded(unsafe { sys::duckdb_connect(database, &mut connection.0) }, c"a connection")
            .map(|()| Self(connection))
    }

    pub fn add_setting(&self, name: &CStr, default: u64, description: &CStr) -> Result<()> {
        // SAFETY: every handle is alive, and DuckDB copies what it keeps.
        unsafe {
            let option =
                Owned(sys::duckdb_create_config_option(), sys::duckdb_destroy_config_option);
            let default = Owned(sys::duckdb_create_uint64(default), sys::duckdb_destroy_value);
            sys::duckdb_config_option_set_name(option.0, name.as_ptr());
            sys::duckdb_config_option_set_type(option.0, Type::UBigInt.logical().0);
            sys::duckdb_config_option_set_default_value(option.0, default.0);
            sys::duckdb_config_option_set_default_scope(
                option.0,
                sys::duckdb_config_option_scope_DUCKDB_CONFIG_OPTION_SCOPE_GLOBAL,
            );
            sys::duckdb_config_option_set_description(option.0, description.as_ptr());
            succeeded(sys::duckdb_register_config_option(self.0.0, option.0), name)
        }
    }

    /// Each takes a path or a list of them, and by name `filename`, `skip_bad_models` and the limits.
    pub fn add_function<F: TableFunction>(&self, name: &CStr, function: F) -> Result<()> {
        // SAFETY: every handle is alive, DuckDB copies what it keeps, and the callbacks are for the
        // type of the extra info.
        unsafe {
            let owned =
                Owned(sys::duckdb_create_table_function(), sys::duckdb_destroy_table_function);
            let handle = owned.0;
            let (function, free) = into_duckdb(function);
            sys::duckdb_table_function_set_name(handle, name.as_ptr());
            let any = Owned(
                sys::duckdb_create_logical_type(sys::DUCKDB_TYPE_DUCKDB_TYPE_ANY),
                sys::duckdb_destroy_logical_type,
            );
            sys::duckdb_table_function_add_parameter(handle, any.0);
            (0..F::MORE_STRINGS).for_each(|_| {
                sys::duckdb_table_function_add_parameter(handle, Type::Varchar.logical().0)
            });
            for (name, sql_type) in Options::LIMITS
                .iter()
                .map(|limit| (*limit, Type::UBigInt))
                .chain(["filename", "skip_bad_models"].map(|flag| (flag, Type::Boolean)))
                .chain(F::NAMED_FLAGS.iter().map(|flag| (*flag, Type::Boolean)))
                .chain(F::NAMED_STRINGS.iter().map(|name| (*name, Type::Varchar)))
            {
                sys::duckdb_table_function_add_named_parameter(
                    handle,
                    c_string(name).as_ptr(),
                    sql_type.logical().0,
                );
            }
            sys::duckdb_table_function_set_extra_info(handle, function, free);
            sys::duckdb_table_function_set_bind(handle, Some(bind::<F>));
            sys::duckdb_table_function_set_init(handle, Some(start::<F>));
            sys::duckdb_table_function_set_local_init(handle, Some(start_thread::<F>));
            sys::duckdb_table_function_set_function(handle, Some(next::<F>));
            sys::duckdb_table_function_supports_projection_pushdown(handle, true);
            succeeded(sys::duckdb_register_table_function(self.0.0, handle), name)
        }
    }
}

/// A call's arguments, and the list of its result's columns. It lives only during the callback.
pub struct Bind {
    info: sys::duckdb_bind_info,
    context: Owned<sys::_duckdb_client_context>,
    types: Vec<Type>,
}

/// `None` for a value that is absent or NULL.
///
/// # Safety
///
/// `value` is null, or ours to destroy.
unsafe fn present(value: sys::duckdb_value) -> Option<Owned<sys::_duckdb_value>> {
    // SAFETY: the caller guarantees that a value that is not null is alive.
    Some(Owned(value, sys::duckdb_destroy_value))
        .filter(|value| !value.0.is_null() && !unsafe { sys::duckdb_is_null_value(value.0) })
}

impl Owned<sys::_duckdb_value> {
    fn text(&self) -> Option<String> {
        // SAFETY: the value is alive and not NULL, and its text is ours to free.
        unsafe {
            let text = sys::duckdb_get_varchar(self.0);
            let copy = copied(text);
            sys::duckdb_free(text.cast());
            copy
        }
    }
}

impl Bind {
    pub fn string(&self, index: u64, what: &str) -> Result<String> {
        // SAFETY: the callback is running, and the value is ours.
        let value = unsafe { present(sys::duckdb_bind_get_parameter(self.info, index)) };
        value.and_then(|value| value.text()).ok_or_else(|| format!("the {what} is NULL").into())
    }

    /// An argument that is one string, or a list of at least one.
    pub fn strings(&self, index: u64, what: &str) -> Result<Vec<String>> {
        // SAFETY: the callback is running. The value and its items are ours, and its type is borrowed.
        let items: Option<Vec<_>> = unsafe {
            let is_list = |value: &Owned<sys::_duckdb_value>| {
                sys::duckdb_get_type_id(sys::duckdb_get_value_type(value.0))
                    == sys::DUCKDB_TYPE_DUCKDB_TYPE_LIST
            };
            present(sys::duckdb_bind_get_parameter(self.info, index)).filter(is_list).map(|list| {
                let item = |index| present(sys::duckdb_get_list_child(list.0, index))?.text();
                (0..sys::duckdb_get_list_size(list.0)).map(item).collect()
            })
        };
        match items {
            None => Ok(vec![self.string(index, what)?]),
            Some(none) if none.is_empty() => Err(format!("the list has no {what}").into()),
            Some(items) => {
                Ok(items.into_iter().collect::<Option<_>>().ok_or(format!("a {what} is NULL"))?)
            }
        }
    }

    pub fn named_string(&self, name: &str) -> Option<String> {
        // SAFETY: the callback is running, and the value is ours.
        unsafe {
            present(sys::duckdb_bind_get_named_parameter(self.info, c_string(name).as_ptr()))
        }?
        .text()
    }

    /// A named argument, where true is 1.
    pub fn number(&self, name: &str) -> Option<u64> {
        // SAFETY: the callback is running, and the value is ours.
        unsafe {
            present(sys::duckdb_bind_get_named_parameter(self.info, c_string(name).as_ptr()))
                .map(|value| sys::duckdb_get_uint64(value.0))
        }
    }

    pub fn setting(&self, name: &CStr) -> Option<String> {
        // SAFETY: the context is alive, and the value is ours.
        unsafe {
            let value =
                sys::duckdb_client_context_get_config_option(self.context.0, name.as_ptr(), &mut 0);
            present(value)?.text()
        }
    }

    /// The result may be kept in the plan, and nowhere else.
    pub fn file_system(&self) -> FileSystem {
        // SAFETY: a plan belongs to its client's context, which therefore outlives it.
        unsafe { FileSystem::of(self.context.0) }
    }

    pub fn add_column(&mut self, name: &str, sql_type: Type) {
        // SAFETY: the callback is running, and DuckDB copies both.
        unsafe {
            sys::duckdb_bind_add_result_column(
                self.info,
                c_string(name).as_ptr(),
                sql_type.logical().0,
            )
        };
        self.types.push(sql_type);
    }

    pub fn expect_rows(&mut self, rows: usize) {
        // A pattern's other files, or a file that changes, may have more rows. DuckDB 1 has the flag
        // the wrong way round, and would take the count for a maximum and drop its overflow checks.
        // SAFETY: the version is a C string that lives for ever, and the callback is running.
        unsafe {
            let is_inverted = copied(sys::duckdb_library_version())
                .is_some_and(|version| version.starts_with("v1."));
            sys::duckdb_bind_set_cardinality(self.info, rows as u64, is_inverted);
        }
    }
}

/// A plan or a scan, with the types of its columns.
struct Typed<T>(T, Vec<Option<Type>>);

unsafe extern "C" fn bind<F: TableFunction>(info: sys::duckdb_bind_info) {
    // SAFETY: `info` is valid during the callback, and its extra info is an `F`.
    unsafe {
        let outcome = catching(|| {
            let mut bind = Bind {
                info,
                context: Owned(std::ptr::null_mut(), sys::duckdb_destroy_client_context),
                types: Vec::new(),
            };
            sys::duckdb_table_function_get_client_context(info, &mut bind.context.0);
            let plan = (*sys::duckdb_bind_get_extra_info(info).cast::<F>()).bind(&mut bind)?;
            let (plan, free) =
                into_duckdb(Typed(plan, bind.types.iter().copied().map(Some).collect()));
            sys::duckdb_bind_set_bind_data(info, plan, free);
            Ok(())
        });
        outcome.unwrap_or_else(|message| sys::duckdb_bind_set_error(info, message.as_ptr()));
    }
}

unsafe extern "C" fn start<F: TableFunction>(info: sys::duckdb_init_info) {
    // SAFETY: `info` is valid during the callback, and holds what `add_function` and `bind` put there.
    unsafe {
        let outcome = catching(|| {
            let Typed(plan, types) =
                &*sys::duckdb_init_get_bind_data(info).cast::<Typed<F::Plan>>();
            let column = |index| sys::duckdb_init_get_column_index(info, index) as usize;
            let columns: Vec<usize> =
                (0..sys::duckdb_init_get_column_count(info)).map(column).collect();
            let (scan, threads) =
                (*sys::duckdb_init_get_extra_info(info).cast::<F>()).start(plan, &columns)?;
            // A query that only counts rows may ask for a column that is none of ours.
            let types =
                columns.iter().map(|&column| types.get(column).copied().flatten()).collect();
            let (scan, free) = into_duckdb(Typed(scan, types));
            sys::duckdb_init_set_init_data(info, scan, free);
            sys::duckdb_init_set_max_threads(info, threads.max(1) as u64);
            Ok(())
        });
        outcome.unwrap_or_else(|message| sys::duckdb_init_set_error(info, message.as_ptr()));
    }
}

unsafe extern "C" fn start_thread<F: TableFunction>(info: sys::duckdb_init_info) {
    let (local, free) = into_duckdb(F::Local::default());
    // SAFETY: `info` is valid during the callback.
    unsafe { sys::duckdb_init_set_init_data(info, local, free) }
}

unsafe extern "C" fn next<F: TableFunction>(
    info: sys::duckdb_function_info,
    output: sys::duckdb_data_chunk,
) {
    // SAFETY: `info` holds what the callbacks above put there, and only this thread has its local part.
    // `output` has a vector of each of the scan's types.
    unsafe {
        let outcome = catching(|| {
            let Typed(plan, _) =
                &*sys::duckdb_function_get_bind_data(info).cast::<Typed<F::Plan>>();
            let Typed(scan, types) =
                &*sys::duckdb_function_get_init_data(info).cast::<Typed<F::Scan>>();
            let local = &mut *sys::duckdb_function_get_local_init_data(info).cast::<F::Local>();
            let function = &*sys::duckdb_function_get_extra_info(info).cast::<F>();
            let rows = function.next(plan, scan, local, &mut Chunk::new(output, types))?;
            assert!(rows <= super::vector_size());
            sys::duckdb_data_chunk_set_size(output, rows as u64);
            Ok(())
        });
        outcome.unwrap_or_else(|message| sys::duckdb_function_set_error(info, message.as_ptr()));
    }
}

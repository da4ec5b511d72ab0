//! Storing a kernel's table once for each width.

/// The table for the width `$bits`, as a `&'static [$row]`. `$len` and `$build` are constant
/// expressions in `$width`.
///
/// Each table is a `static`, and so is stored once. A `const` would be copied into every codegen
/// unit that uses it, and a `static` cannot be generic.
macro_rules! table_for_width {
    ($bits:expr, |$width:ident| -> [$row:ty; $len:expr] $build:block) => {
        table_for_width!($bits, $width, $row, $len, $build, 1 2 3 4 5 6 7 8 9 10 12 16 21 32)
    };
    ($bits:expr, $width:ident, $row:ty, $len:expr, $build:block, $($each:literal)+) => {
        match $bits {
            $($each => {
                const $width: usize = $each;
                static TABLE: [$row; $len] = $build;
                TABLE.as_slice()
            })+
            _ => unreachable!("the format has no such width"),
        }
    };
}
pub(super) use table_for_width;

/* runpack: run-length codecs, and Power BI and Power Pivot models as Arrow.
 *
 * Errors. A function that can fail returns NULL, or an error that you free with runpack_error_free.
 * After an error, a handle that it would have made is NULL, and other outputs are unspecified.
 *
 * Pointers. A null or misaligned one is an error, unless the parameter's name ends in or_null or its
 * length is 0. Each must be valid for its length throughout the call, and no output may overlap
 * another argument. Nothing is kept after a call, except the bytes of a segment. Text is UTF-8.
 *
 * Ownership. What a function makes is yours, until you give it to the matching _free function. Those
 * accept NULL.
 *
 * Threads. Segments, models and errors never change, so any number of threads may use one at once,
 * until it is freed. A stream may move between threads, but only one may use it at a time. Models are
 * read by a pool of threads, which RAYON_NUM_THREADS sizes. A child of fork() gets its own.
 *
 * Options. Zero the struct and set its size to its sizeof. A zero is always the default, so a compiled
 * program keeps working when a struct grows.
 *
 * A library that was built without its default features lacks the runpack_model functions.
 */

#ifndef RUNPACK_H
#define RUNPACK_H

/* Made by cbindgen. RUNPACK_WRITE_HEADER=1 cargo test -p runpack-c writes it anew. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The Arrow C data and stream interfaces, as Apache Arrow specifies them for inclusion. */
#ifndef ARROW_C_DATA_INTERFACE
#define ARROW_C_DATA_INTERFACE

#define ARROW_FLAG_DICTIONARY_ORDERED 1
#define ARROW_FLAG_NULLABLE 2
#define ARROW_FLAG_MAP_KEYS_SORTED 4

struct ArrowSchema {
  const char *format;
  const char *name;
  const char *metadata;
  int64_t flags;
  int64_t n_children;
  struct ArrowSchema **children;
  struct ArrowSchema *dictionary;
  void (*release)(struct ArrowSchema *);
  void *private_data;
};

struct ArrowArray {
  int64_t length;
  int64_t null_count;
  int64_t offset;
  int64_t n_buffers;
  int64_t n_children;
  const void **buffers;
  struct ArrowArray **children;
  struct ArrowArray *dictionary;
  void (*release)(struct ArrowArray *);
  void *private_data;
};
#endif

#ifndef ARROW_C_STREAM_INTERFACE
#define ARROW_C_STREAM_INTERFACE

struct ArrowArrayStream {
  int (*get_schema)(struct ArrowArrayStream *, struct ArrowSchema *out);
  int (*get_next)(struct ArrowArrayStream *, struct ArrowArray *out);
  const char *(*get_last_error)(struct ArrowArrayStream *);
  void (*release)(struct ArrowArrayStream *);
  void *private_data;
};
#endif

/**
 * Text is Utf8View, and binary BinaryView.
 */
#define RUNPACK_TEXT_PLAIN 0

/**
 * Text is a dictionary with int32 keys, which all batches share. It may hold unused and repeated entries.
 */
#define RUNPACK_TEXT_DICTIONARY 1

/**
 * Currency is Decimal128(19, 4).
 */
#define RUNPACK_CURRENCY_DECIMAL 0

/**
 * Currency is the nearest double.
 */
#define RUNPACK_CURRENCY_FLOAT 1

/**
 * All dates and times are timestamps.
 */
#define RUNPACK_DATES_TIMESTAMP 0

/**
 * They are Date32 or Time32 where the model says so and no value would change.
 */
#define RUNPACK_DATES_TYPED 1

/**
 * What kind of thing went wrong. Later releases may add kinds.
 */
typedef enum runpack_kind {
  /**
   * There is no error.
   */
  RUNPACK_OK = 0,
  /**
   * The input ends before the data that it announces.
   */
  RUNPACK_TRUNCATED = 1,
  /**
   * The input breaks a rule of its format.
   */
  RUNPACK_CORRUPT = 2,
  /**
   * The input uses a variant of its format that is not implemented.
   */
  RUNPACK_UNSUPPORTED = 3,
  /**
   * An output has the wrong length.
   */
  RUNPACK_OUTPUT_LENGTH = 4,
  /**
   * A row or an id lies outside what the call can address or hold.
   */
  RUNPACK_OUT_OF_RANGE = 5,
  /**
   * Any other mistake in the arguments, such as a null pointer.
   */
  RUNPACK_INVALID_ARGUMENT = 6,
  /**
   * The work would pass a limit, or memory runs out.
   */
  RUNPACK_LIMIT_EXCEEDED = 7,
  /**
   * The file has a password or a sensitivity label.
   */
  RUNPACK_PROTECTED = 8,
  /**
   * The file holds no data model.
   */
  RUNPACK_NO_MODEL = 9,
  /**
   * No table or column has the name, or several do.
   */
  RUNPACK_NOT_FOUND = 10,
  /**
   * The operating system reported a failure.
   */
  RUNPACK_IO = 11,
  /**
   * A bug in runpack.
   */
  RUNPACK_INTERNAL = 12,
} runpack_kind;

/**
 * A failure, with a kind and a message.
 */
typedef struct runpack_error runpack_error;

/**
 * An open model. Unless it is lazy, it holds its own copy of the file.
 */
typedef struct runpack_model runpack_model;

/**
 * A checked XMHybridRLE segment. It borrows its bytes.
 */
typedef struct runpack_segment runpack_segment;

/**
 * Bytes that the library made. A NUL follows them, so that text can be used as a C string.
 */
typedef struct runpack_buffer {
  /**
   * The first byte, or NULL after an error or after runpack_buffer_free.
   */
  uint8_t *data;
  /**
   * How many there are, without the NUL.
   */
  size_t len;
} runpack_buffer;

/**
 * The writes of a sparse-matrix stream, in order. The last to a cell wins, and 0 clears it. Only the
 * library makes one, and it is read-only.
 */
typedef struct runpack_sparse {
  /**
   * The length of each of the three arrays.
   */
  size_t count;
  /**
   * The column of each write.
   */
  const int64_t *x;
  /**
   * Its row.
   */
  const int64_t *y;
  /**
   * Its value.
   */
  const int64_t *values;
  /**
   * The bytes of the stream, up to and including its end block.
   */
  size_t bytes_used;
} runpack_sparse;

/**
 * How a model is opened, and under which limits. A zero is the default that the manual gives.
 */
typedef struct runpack_open_options {
  /**
   * sizeof(runpack_open_options)
   */
  size_t size;
  /**
   * The largest decompressed model.
   */
  uint64_t max_image_bytes;
  /**
   * A larger one goes to a temporary file, unless it is lazy.
   */
  uint64_t max_in_memory_bytes;
  /**
   * The largest XML document.
   */
  uint64_t max_xml_bytes;
  /**
   * The deepest nesting of XML elements.
   */
  uint64_t max_xml_depth;
  /**
   * The largest dictionary.
   */
  uint64_t max_dictionary_bytes;
  /**
   * The most rows in one segment.
   */
  uint64_t max_segment_rows;
  /**
   * The most rows in one table.
   */
  uint64_t max_table_rows;
  /**
   * The largest part of a description.
   */
  uint64_t max_description_bytes;
  /**
   * With 1, a large model keeps its file open, and decompresses a column when that is read. If the
   * file changes meanwhile, a read gives the old rows or RUNPACK_IO.
   */
  uint64_t lazy;
} runpack_open_options;

/**
 * What is read of a table. All zeros but the size read all of it.
 */
typedef struct runpack_read_options {
  /**
   * sizeof(runpack_read_options)
   */
  size_t size;
  /**
   * The names of the columns, in the order wanted; or NULL for all.
   */
  const char *const *columns;
  /**
   * How many names there are.
   */
  size_t column_count;
  /**
   * The first row. Rows past the table's end are left out.
   */
  size_t first_row;
  /**
   * The most rows to read, or 0 for all from there on.
   */
  size_t row_count;
  /**
   * The rows in each batch but the last, or 0 for 16384.
   */
  size_t batch_rows;
  /**
   * RUNPACK_TEXT_PLAIN or RUNPACK_TEXT_DICTIONARY.
   */
  uint32_t text;
  /**
   * Must be 0.
   */
  uint32_t reserved;
  /**
   * Reserved. Must be 0.
   */
  size_t unassigned;
  /**
   * RUNPACK_CURRENCY_DECIMAL or RUNPACK_CURRENCY_FLOAT.
   */
  uint32_t currency;
  /**
   * RUNPACK_DATES_TIMESTAMP or RUNPACK_DATES_TYPED.
   */
  uint32_t dates;
} runpack_read_options;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The version of the library that is running, such as "0.1.0". It is never freed.
 */
const char *runpack_version(void);

/**
 * Frees a buffer's bytes, and empties it. Its fields must be as the library set them.
 */
void runpack_buffer_free(struct runpack_buffer *buffer_or_null);

/**
 * Decodes `rows` zero-RLE rows into `row_size` bytes each, padded with zeros. Row k is the bytes from
 * offsets[k] to offsets[k + 1], so there are rows + 1 offsets; `out` has rows * row_size bytes.
 */
struct runpack_error *runpack_zero_rle_decode(const uint8_t *bytes,
                                              size_t len,
                                              const size_t *offsets,
                                              size_t rows,
                                              size_t row_size,
                                              uint8_t *out);

/**
 * Encodes one zero-RLE row. `trim` leaves out its last zeros, for a reader that knows its size.
 */
struct runpack_error *runpack_zero_rle_encode(const uint8_t *row,
                                              size_t len,
                                              bool trim,
                                              struct runpack_buffer *out);

/**
 * Decodes the sparse-matrix stream at the start of `bytes`.
 */
struct runpack_error *runpack_sparse_decode(const uint8_t *bytes, size_t len, struct runpack_sparse **out);

/**
 * Encodes the matrix that `count` writes leave.
 */
struct runpack_error *runpack_sparse_encode(const int64_t *x,
                                            const int64_t *y,
                                            const int64_t *values,
                                            size_t count,
                                            struct runpack_buffer *out);

/**
 * Frees the writes and their arrays.
 */
void runpack_sparse_free(struct runpack_sparse *writes_or_null);

/**
 * An error's kind, or RUNPACK_OK for NULL.
 */
enum runpack_kind runpack_error_kind(const struct runpack_error *error_or_null);

/**
 * The cause and the location in words, or "" for NULL. It lives as long as the error, and may
 * quote untrusted names.
 */
const char *runpack_error_message(const struct runpack_error *error_or_null);

/**
 * Frees an error.
 */
void runpack_error_free(struct runpack_error *error_or_null);

/**
 * The name of one of the kernel levels that this machine can run, slowest first; or NULL past the
 * last. It is never freed.
 */
const char *runpack_kernel_name(size_t index);

/**
 * The name of the level in use. It is never freed.
 */
const char *runpack_kernel_current(void);

/**
 * Forces a level on the whole process, except on the segments and models that exist already. NULL
 * goes back to the one that RUNPACK_KERNEL names, or else the fastest.
 */
struct runpack_error *runpack_kernel_force(const char *name_or_null);

/**
 * Opens a .pbix, a project, a Power Pivot workbook or an .abf, with the default limits.
 */
struct runpack_error *runpack_model_open(const char *path, struct runpack_model **out);

/**
 * Like runpack_model_open, with other limits or lazily.
 */
struct runpack_error *runpack_model_open_with(const char *path,
                                              const struct runpack_open_options *options_or_null,
                                              struct runpack_model **out);

/**
 * Opens the bytes of such a file. They are not needed after the call.
 */
struct runpack_error *runpack_model_open_bytes(const uint8_t *bytes,
                                               size_t len,
                                               const struct runpack_open_options *options_or_null,
                                               struct runpack_model **out);

/**
 * Gives the number of tables, hidden ones too.
 */
struct runpack_error *runpack_model_table_count(const struct runpack_model *model, size_t *out);

/**
 * Gives the name of a table, counted from 0. It lives as long as the model.
 */
struct runpack_error *runpack_model_table_name(const struct runpack_model *model,
                                               size_t index,
                                               const char **out);

/**
 * Gives the rows of a table, without decoding any.
 */
struct runpack_error *runpack_model_table_rows(const struct runpack_model *model,
                                               const char *table,
                                               size_t *out);

/**
 * Gives the JSON of `runpack describe`. Its key "state" says why a table or a column is empty, and
 * "errors" lists the parts that could not be read.
 */
struct runpack_error *runpack_model_describe(const struct runpack_model *model, struct runpack_buffer *out);

/**
 * Reads a table as an Arrow C stream, which you release. Letter case in a name is ignored where
 * that is unambiguous. Damage that shows only in the rows fails the stream's get_next. After an
 * error here, the stream is marked as released.
 */
struct runpack_error *runpack_model_read(const struct runpack_model *model,
                                         const char *table,
                                         const struct runpack_read_options *options_or_null,
                                         struct ArrowArrayStream *out);

/**
 * Frees a model. Its streams, and their arrays, stay valid.
 */
void runpack_model_free(struct runpack_model *model_or_null);

/**
 * Checks the segment at the start of `bytes`. They are not copied: keep them, unchanged, until the
 * segment is freed. A width of 0 is a sequence, whose packed value at index k is min + k.
 */
struct runpack_error *runpack_segment_parse(const uint8_t *bytes,
                                            size_t len,
                                            size_t rows,
                                            uint32_t width,
                                            uint32_t min,
                                            struct runpack_segment **out);

/**
 * Writes the ids of `count` rows from `first_row` on. A row past the end is an error.
 */
struct runpack_error *runpack_segment_decode(const struct runpack_segment *segment,
                                             size_t first_row,
                                             uint32_t *ids,
                                             size_t count);

/**
 * Like runpack_segment_decode, with each id less `base`. One that is below it or does not fit is an error.
 */
struct runpack_error *runpack_segment_decode_u8(const struct runpack_segment *segment,
                                                size_t first_row,
                                                uint32_t base,
                                                uint8_t *keys,
                                                size_t count);

/**
 * The same, into uint16_t.
 */
struct runpack_error *runpack_segment_decode_u16(const struct runpack_segment *segment,
                                                 size_t first_row,
                                                 uint32_t base,
                                                 uint16_t *keys,
                                                 size_t count);

/**
 * The same, into int32_t.
 */
struct runpack_error *runpack_segment_decode_i32(const struct runpack_segment *segment,
                                                 size_t first_row,
                                                 uint32_t base,
                                                 int32_t *keys,
                                                 size_t count);

/**
 * Counts the rows whose id is from `low` to `high`, both included, without decoding them.
 */
struct runpack_error *runpack_segment_count(const struct runpack_segment *segment,
                                            uint32_t low,
                                            uint32_t high,
                                            size_t *out);

/**
 * Sets the bit of each of those rows, and clears all others. Row k is bit k % 8 of byte k / 8, as in
 * Arrow. The bitmap has at least a bit for each row.
 */
struct runpack_error *runpack_segment_select(const struct runpack_segment *segment,
                                             uint32_t low,
                                             uint32_t high,
                                             uint8_t *bitmap,
                                             size_t bitmap_len);

/**
 * Narrows such a bitmap by one more filter: clears the bit of each row whose id is not from `low`
 * to `high`, and all after the last row. Ranges of rows that are already clear are not read.
 */
struct runpack_error *runpack_segment_retain(const struct runpack_segment *segment,
                                             uint32_t low,
                                             uint32_t high,
                                             uint8_t *bitmap,
                                             size_t bitmap_len);

/**
 * Encodes `rows` ids. Store the rows, the width and the minimum with the bytes, which do not hold them.
 */
struct runpack_error *runpack_segment_encode(const uint32_t *ids,
                                             size_t rows,
                                             struct runpack_buffer *out,
                                             uint32_t *width,
                                             uint32_t *min);

/**
 * Frees a segment, and not its bytes.
 */
void runpack_segment_free(struct runpack_segment *segment_or_null);

/**
 * Like runpack_segment_encode, for signed values. Each id is a value minus `base`, which is the lowest
 * value. Store the base too.
 */
struct runpack_error *runpack_segment_encode_values_i32(const int32_t *values,
                                                        size_t rows,
                                                        struct runpack_buffer *out,
                                                        uint32_t *width,
                                                        uint32_t *min,
                                                        int32_t *base);

/**
 * The same, for int64_t. A value more than UINT32_MAX above the lowest is an error.
 */
struct runpack_error *runpack_segment_encode_values_i64(const int64_t *values,
                                                        size_t rows,
                                                        struct runpack_buffer *out,
                                                        uint32_t *width,
                                                        uint32_t *min,
                                                        int64_t *base);

/**
 * Like runpack_segment_decode, with `base` added to each id. A sum that does not fit is an error,
 * whose message counts rows from `first_row`.
 */
struct runpack_error *runpack_segment_decode_values_i32(const struct runpack_segment *segment,
                                                        size_t first_row,
                                                        int32_t base,
                                                        int32_t *values,
                                                        size_t count);

/**
 * The same, into int64_t.
 */
struct runpack_error *runpack_segment_decode_values_i64(const struct runpack_segment *segment,
                                                        size_t first_row,
                                                        int64_t base,
                                                        int64_t *values,
                                                        size_t count);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* RUNPACK_H */

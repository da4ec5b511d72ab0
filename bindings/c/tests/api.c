/* usage: api [FOLDER]. With the folder of the built models, it tests the model functions too. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runpack.h"

#define EXPECT(holds) expect(holds, #holds, __LINE__)
#define OK(call) fails(call, RUNPACK_OK, "", __LINE__)
#define FAILS(call, kind, words) fails(call, kind, words, __LINE__)

static void expect(int holds, const char *what, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: %s\n", line, what);
  exit(1);
}

static void fails(runpack_error *error, runpack_kind kind, const char *words, int line) {
  const char *message = runpack_error_message(error);
  expect(runpack_error_kind(error) == kind && strstr(message, words) != NULL, message, line);
  runpack_error_free(error);
}

static void segments(void) {
  enum { ROWS = 300 };
  uint32_t ids[ROWS], decoded[ROWS], width, min;
  uint8_t bytes[ROWS], bitmap[64];
  uint16_t shorts[2];
  int32_t keys[2];
  size_t row, count;
  runpack_buffer encoded;
  runpack_segment *segment;
  for (row = 0; row < ROWS; row++) ids[row] = row < 100 ? 1200 : 1000 + row % 7;

  OK(runpack_segment_encode(ids, ROWS, &encoded, &width, &min));
  EXPECT(width == 3 && min == 1000);
  FAILS(runpack_segment_parse(encoded.data, 20, ROWS, width, min, &segment), RUNPACK_TRUNCATED, "byte offset 0");
  EXPECT(segment == NULL);
  FAILS(runpack_segment_parse(NULL, 20, ROWS, width, min, &segment), RUNPACK_INVALID_ARGUMENT, "bytes is null");
  FAILS(runpack_segment_parse(encoded.data, encoded.len, ROWS, width, min, NULL), RUNPACK_INVALID_ARGUMENT, "out");
  OK(runpack_segment_parse(encoded.data, encoded.len, ROWS, width, min, &segment));

  OK(runpack_segment_decode(segment, 0, decoded, ROWS));
  EXPECT(memcmp(decoded, ids, sizeof ids) == 0);
  OK(runpack_segment_decode(segment, 99, decoded, 2));
  OK(runpack_segment_decode_u8(segment, 99, 1000, bytes, 201));
  OK(runpack_segment_decode_u16(segment, 99, 0, shorts, 2));
  OK(runpack_segment_decode_i32(segment, 99, 3, keys, 2));
  EXPECT(decoded[1] == 1002 && bytes[0] == 200 && bytes[200] == 299 % 7 && shorts[0] == 1200 && keys[1] == 999);
  FAILS(runpack_segment_decode_u8(segment, 50, 0, bytes, 2), RUNPACK_OUT_OF_RANGE, "at row 50");
  FAILS(runpack_segment_decode_u16(segment, 299, 0, shorts, 2), RUNPACK_OUT_OF_RANGE, "300");
  FAILS(runpack_segment_decode(segment, (size_t)-1, decoded, 2), RUNPACK_OUT_OF_RANGE, "300");
  FAILS(runpack_segment_decode(NULL, 0, decoded, 2), RUNPACK_INVALID_ARGUMENT, "segment is null");
  FAILS(runpack_segment_decode(segment, 0, NULL, 2), RUNPACK_INVALID_ARGUMENT, "ids is null");

  OK(runpack_segment_count(segment, 1006, 1200, &count));
  OK(runpack_segment_select(segment, 1200, 1200, bitmap, sizeof bitmap));
  EXPECT(count == 128 && bitmap[11] == 0xFF && bitmap[12] == 0x0F && bitmap[63] == 0);
  FAILS(runpack_segment_select(segment, 0, 1, bitmap, 37), RUNPACK_OUTPUT_LENGTH, "38");
  bitmap[11] = 0x05;
  OK(runpack_segment_retain(segment, 1006, 1200, bitmap, sizeof bitmap));
  EXPECT(bitmap[11] == 0x05 && bitmap[12] == 0x0F && bitmap[13] == 0);
  OK(runpack_segment_retain(segment, 0, 1199, bitmap, sizeof bitmap));
  EXPECT(bitmap[11] == 0 && bitmap[12] == 0);
  FAILS(runpack_segment_retain(segment, 0, 1, bitmap, 37), RUNPACK_OUTPUT_LENGTH, "38");
  runpack_segment_free(segment);
  runpack_buffer_free(&encoded);
  runpack_buffer_free(&encoded);
}

static void signed_values(void) {
  const int32_t narrow[] = {-5, 40, 7};
  const int64_t wide[] = {INT64_MIN + 9, INT64_MIN, 0};
  int32_t narrow_base, narrow_out[3];
  int64_t wide_base, wide_out[2];
  uint32_t width, min;
  runpack_buffer encoded;
  runpack_segment *segment;

  OK(runpack_segment_encode_values_i32(narrow, 3, &encoded, &width, &min, &narrow_base));
  OK(runpack_segment_parse(encoded.data, encoded.len, 3, width, min, &segment));
  OK(runpack_segment_decode_values_i32(segment, 0, narrow_base, narrow_out, 3));
  OK(runpack_segment_decode_values_i64(segment, 1, narrow_base, wide_out, 2));
  EXPECT(narrow_base == -5 && memcmp(narrow_out, narrow, sizeof narrow) == 0 && wide_out[0] == 40 && wide_out[1] == 7);
  FAILS(runpack_segment_decode_values_i32(segment, 0, INT32_MAX, narrow_out, 3), RUNPACK_OUT_OF_RANGE, "at row 1");
  FAILS(runpack_segment_decode_values_i64(segment, 2, 0, wide_out, 2), RUNPACK_OUT_OF_RANGE, "has 3");
  runpack_segment_free(segment);
  runpack_buffer_free(&encoded);

  FAILS(runpack_segment_encode_values_i64(wide, 3, &encoded, &width, &min, &wide_base), RUNPACK_OUT_OF_RANGE, "at row 2");
  FAILS(runpack_segment_encode_values_i64(wide, 2, &encoded, &width, &min, NULL), RUNPACK_INVALID_ARGUMENT, "base is null");
  OK(runpack_segment_encode_values_i64(wide, 2, &encoded, &width, &min, &wide_base));
  EXPECT(wide_base == INT64_MIN && width == 4 && min == 0);
  runpack_buffer_free(&encoded);
}

static void other_codecs(void) {
  const uint8_t packed[] = {0x07, 1, 0x78, 2}, row[] = {7, 0, 0, 0, 9, 0};
  const size_t offsets[] = {0, 2, 4};
  const int64_t x = 3, y = -3, value = 5;
  uint8_t rows[6];
  runpack_buffer encoded;
  runpack_sparse *writes;

  OK(runpack_zero_rle_decode(packed, 4, offsets, 2, 3, rows));
  EXPECT(memcmp(rows, "\1\0\0\0\2\0", 6) == 0);
  FAILS(runpack_zero_rle_decode(packed, 3, offsets, 2, 3, rows), RUNPACK_CORRUPT, "offset 4");
  OK(runpack_zero_rle_encode(row, 6, true, &encoded));
  EXPECT(encoded.len == 4 && memcmp(encoded.data, "\xA7\7\7\x09", 4) == 0);
  runpack_buffer_free(&encoded);

  OK(runpack_sparse_encode(&x, &y, &value, 1, &encoded));
  FAILS(runpack_sparse_decode(encoded.data, encoded.len - 1, &writes), RUNPACK_TRUNCATED, "offset");
  OK(runpack_sparse_decode(encoded.data, encoded.len, &writes));
  EXPECT(writes->count == 1 && writes->x[0] == 3 && writes->y[0] == -3 && writes->values[0] == 5);
  runpack_sparse_free(writes);
  runpack_buffer_free(&encoded);
}

#ifndef CODECS_ONLY
static const char *in(const char *folder, const char *name) {
  static char path[4096];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  return path;
}

static void models(const char *folder) {
  static uint8_t file[1 << 20];
  const char *name, *columns[] = {"name", "Product"};
  struct {
    runpack_read_options known;
    size_t newer;
  } read = {{0}, 0};
  runpack_open_options open = {0};
  runpack_model *model;
  runpack_buffer json;
  struct ArrowArrayStream stream;
  struct ArrowSchema schema;
  struct ArrowArray batch;
  size_t count;
  FILE *damaged = fopen(in(folder, "damaged.abf"), "rb");

  FAILS(runpack_model_open(in(folder, "none"), &model), RUNPACK_IO, "No such file");
  FAILS(runpack_model_open(in(folder, "template.pbit"), &model), RUNPACK_NO_MODEL, "template");
  FAILS(runpack_model_open(NULL, &model), RUNPACK_INVALID_ARGUMENT, "path is null");
  FAILS(runpack_model_open_with("any", &open, &model), RUNPACK_INVALID_ARGUMENT, "size");
  open.size = sizeof open;
  open.max_image_bytes = 9;
  FAILS(runpack_model_open_with(in(folder, "shop.abf"), &open, &model), RUNPACK_LIMIT_EXCEEDED, "max_image_bytes");
  open.max_image_bytes = 0;
  open.lazy = 2;
  FAILS(runpack_model_open_with(in(folder, "chains.abf"), &open, &model), RUNPACK_INVALID_ARGUMENT, "lazy");
  /* Its damage lies in a chain that holds no column, so only a whole image meets it. */
  FAILS(runpack_model_open(in(folder, "chains.abf"), &model), RUNPACK_CORRUPT, "XPress9");
  open.lazy = 1;
  open.max_in_memory_bytes = 1;
  OK(runpack_model_open_with(in(folder, "chains.abf"), &open, &model));
  OK(runpack_model_read(model, "Products", NULL, &stream));
  runpack_model_free(model);
  EXPECT(stream.get_next(&stream, &batch) == 0 && batch.length == 6);
  batch.release(&batch);
  stream.release(&stream);
  /* A program from when the struct had only its size. */
  open.size = sizeof open.size;
  OK(runpack_model_open_with(in(folder, "shop.abf"), &open, &model));

  OK(runpack_model_table_count(model, &count));
  OK(runpack_model_table_name(model, 1, &name));
  EXPECT(count == 2 && strcmp(name, "Products") == 0);
  FAILS(runpack_model_table_name(model, 2, &name), RUNPACK_INVALID_ARGUMENT, "number 2");
  OK(runpack_model_table_rows(model, "sales", &count));
  OK(runpack_model_describe(model, &json));
  EXPECT(count == 5000 && strstr((const char *)json.data, "\"rows\":5000") != NULL);
  runpack_buffer_free(&json);

  FAILS(runpack_model_read(model, "Sails", NULL, &stream), RUNPACK_NOT_FOUND, "Sales");
  EXPECT(stream.release == NULL);
  read.known.size = sizeof read;
  read.known.columns = columns;
  read.known.column_count = 2;
  read.known.first_row = 2;
  read.known.row_count = 3;
  read.known.text = RUNPACK_TEXT_DICTIONARY;
  read.newer = 1;
  FAILS(runpack_model_read(model, "Products", &read.known, &stream), RUNPACK_INVALID_ARGUMENT, "this version");
  read.newer = 0;
  OK(runpack_model_read(model, "Products", &read.known, &stream));
  runpack_model_free(model);
  EXPECT(stream.get_schema(&stream, &schema) == 0 && stream.get_next(&stream, &batch) == 0);
  stream.release(&stream);
  EXPECT(strcmp(schema.children[0]->name, "Name") == 0 && schema.children[0]->dictionary != NULL);
  EXPECT(batch.length == 3 && ((const int64_t *)batch.children[1]->buffers[1])[0] == 3);
  schema.release(&schema);
  batch.release(&batch);

  OK(runpack_model_open(in(folder, "typed.abf"), &model));
  memset(&read, 0, sizeof read);
  read.known.size = sizeof read.known;
  read.known.dates = 2;
  FAILS(runpack_model_read(model, "Typed", &read.known, &stream), RUNPACK_INVALID_ARGUMENT, "dates");
  read.known.dates = RUNPACK_DATES_TYPED;
  read.known.currency = RUNPACK_CURRENCY_FLOAT;
  OK(runpack_model_read(model, "Typed", &read.known, &stream));
  EXPECT(stream.get_schema(&stream, &schema) == 0 && strcmp(schema.children[0]->format, "tdD") == 0);
  EXPECT(strcmp(schema.children[2]->format, "ttm") == 0 && strcmp(schema.children[6]->format, "g") == 0);
  schema.release(&schema);
  stream.release(&stream);
  runpack_model_free(model);

  EXPECT(damaged != NULL);
  OK(runpack_model_open_bytes(file, fread(file, 1, sizeof file, damaged), NULL, &model));
  fclose(damaged);
  OK(runpack_model_read(model, "Sales", NULL, &stream));
  EXPECT(stream.get_next(&stream, &batch) != 0 && strstr(stream.get_last_error(&stream), "the id 99") != NULL);
  stream.release(&stream);
  runpack_model_free(model);
}
#endif

int main(int argc, char **argv) {
  size_t level;
  for (level = 0; runpack_kernel_name(level) != NULL; level++) {
    OK(runpack_kernel_force(runpack_kernel_name(level)));
    EXPECT(strcmp(runpack_kernel_current(), runpack_kernel_name(level)) == 0);
    segments();
    signed_values();
  other_codecs();
  }
  EXPECT(level >= 2 && strchr(runpack_version(), '.') != NULL);
  FAILS(runpack_kernel_force("fast"), RUNPACK_INVALID_ARGUMENT, "scalar, portable");
  OK(runpack_kernel_force(NULL));
#ifndef CODECS_ONLY
  EXPECT(argc == 2);
  models(argv[1]);
#endif
  printf("%s passed with %s\n", argv[0], argc > 1 ? "models" : "the codecs alone");
  return 0;
}

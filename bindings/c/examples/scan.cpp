// usage: scan MODEL TABLE COLUMN. Sums a column of whole numbers, a batch at a time.

#include <cstring>
#include <iostream>
#include <memory>
#include <stdexcept>

#include "runpack.h"

static void check(runpack_error *error) {
  std::unique_ptr<runpack_error, decltype(&runpack_error_free)> owned(error, runpack_error_free);
  if (error) throw std::runtime_error(runpack_error_message(error));
}

// Releases an Arrow struct at the end of its scope.
template <class T> struct Owned : T {
  Owned() : T() {}
  ~Owned() {
    if (this->release) this->release(this);
  }
};

int main(int argc, char **argv) try {
  if (argc != 4) throw std::runtime_error("usage: scan MODEL TABLE COLUMN");
  runpack_model *opened;
  check(runpack_model_open(argv[1], &opened));
  std::unique_ptr<runpack_model, decltype(&runpack_model_free)> model(opened, runpack_model_free);

  runpack_read_options options{};
  options.size = sizeof options;
  options.columns = &argv[3];
  options.column_count = 1;
  Owned<ArrowArrayStream> stream;
  check(runpack_model_read(model.get(), argv[2], &options, &stream));

  Owned<ArrowSchema> schema;
  if (stream.get_schema(&stream, &schema) != 0) throw std::runtime_error(stream.get_last_error(&stream));
  if (std::strcmp(schema.children[0]->format, "l") != 0) throw std::runtime_error("not whole numbers");

  long double sum = 0;
  for (;;) {
    Owned<ArrowArray> batch;
    if (stream.get_next(&stream, &batch) != 0) throw std::runtime_error(stream.get_last_error(&stream));
    if (!batch.release) break;
    const ArrowArray &column = *batch.children[0];
    auto valid = static_cast<const uint8_t *>(column.buffers[0]);
    auto values = static_cast<const int64_t *>(column.buffers[1]);
    for (int64_t row = column.offset; row < column.offset + column.length; row++) {
      if (!valid || (valid[row / 8] >> (row % 8) & 1)) sum += values[row];
    }
  }
  std::cout.precision(20);
  std::cout << sum << "\n";
} catch (const std::exception &error) {
  std::cerr << error.what() << "\n";
  return 1;
}

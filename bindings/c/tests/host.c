/* usage: host MODEL. A host that has its own SQLite, and that runs short of threads and of memory. */

#define _GNU_SOURCE
#undef NDEBUG
#include <assert.h>
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "runpack.h"

static int refuses_threads = 1;

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
  __typeof__(pthread_create) *create = dlsym(RTLD_NEXT, "pthread_create");
  return refuses_threads ? EAGAIN : create(thread, attributes, run, argument);
}

int main(int argc, char **argv) {
  const size_t rows = 1 << 25;
  const struct rlimit memory = {192 << 20, RLIM_INFINITY}, plenty = {RLIM_INFINITY, RLIM_INFINITY};
  uint32_t *ids = malloc(4 * rows), width, min;
  runpack_buffer encoded;
  runpack_model *model;
  assert(argc == 2 && strcmp(sqlite3_libversion(), SQLITE_VERSION) == 0);

  for (size_t row = 0; row < rows; row++) ids[row] = row * 2654435761u;
  assert(setrlimit(RLIMIT_AS, &memory) == 0);
  assert(runpack_error_kind(runpack_segment_encode(ids, rows, &encoded, &width, &min)) == RUNPACK_LIMIT_EXCEEDED);
  assert(setrlimit(RLIMIT_AS, &plenty) == 0);

  assert(runpack_error_kind(runpack_model_open(argv[1], &model)) == RUNPACK_LIMIT_EXCEEDED);
  refuses_threads = 0;
  assert(runpack_model_open(argv[1], &model) == NULL);
  return 0;
}

/* What compiled code needs to supply an objective to Revoada, or to draw from its sources.
   There is nothing to link against. */
#ifndef REVOADA_H
#define REVOADA_H

#include <stddef.h>

typedef double (*revoada_objective)(const double *x, size_t n, void *user_data);

/* `x` holds `rows` points of `n` numbers, end to end. */
typedef void (*revoada_batch_objective)(const double *x, size_t rows, size_t n, double *values,
                                        void *user_data);

/* The name of the capsule that a source's `stream(seed)` returns. */
#define REVOADA_STREAM_NAME "revoada.stream"

/* Valid while its capsule lives. It needs no GIL, and serves one thread at a time. */
typedef struct revoada_stream {
  void *state;
  void (*fill)(void *state, double *out, size_t count);
} revoada_stream;

static inline void revoada_fill(revoada_stream *stream, double *out, size_t count) {
  stream->fill(stream->state, out, count);
}

static inline double revoada_next(revoada_stream *stream) {
  double draw;
  revoada_fill(stream, &draw, 1);
  return draw;
}

#endif

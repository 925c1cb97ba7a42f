"""An objective in Cython, and a simulation that draws from a Revoada source."""

cimport revoada


cdef double bowl(const double *x, size_t n, void *user_data) noexcept nogil:
    cdef double total = 0
    for j in range(n):
        total += (x[j] - 1) * (x[j] - 1)
    return total


cdef void bowls(
    const double *x, size_t rows, size_t n, double *values, void *user_data
) noexcept nogil:
    cdef size_t i
    for i in range(rows):
        values[i] = bowl(x + i * n, n, user_data)


objective = revoada.wrap(bowl)
batch_objective = revoada.wrap_batch(bowls)


def sum_of_draws(capsule, size_t count):
    cdef revoada.stream *source = revoada.as_stream(capsule)
    cdef double total = 0
    with nogil:
        for _ in range(count):
            total += revoada.draw(source)
    return total

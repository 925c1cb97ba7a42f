# `cimport revoada`, and compile with `revoada.get_include()` among the include folders.
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New

cdef extern from "revoada.h" nogil:
    ctypedef double (*objective "revoada_objective")(const double *, size_t, void *) noexcept nogil
    ctypedef void (*batch_objective "revoada_batch_objective")(
        const double *, size_t, size_t, double *, void *
    ) noexcept nogil

    ctypedef struct stream "revoada_stream":
        pass

    const char *REVOADA_STREAM_NAME
    void fill "revoada_fill"(stream *source, double *out, size_t count)
    double draw "revoada_next"(stream *source)


cdef inline stream *as_stream(object capsule) except NULL:
    """The stream inside what a source's `stream(seed)` returned."""
    return <stream *>PyCapsule_GetPointer(capsule, REVOADA_STREAM_NAME)


cdef inline object wrap(objective function):
    """An object that `revoada.minimize` takes as `fun`."""
    return PyCapsule_New(<void *>function, b"double (double *, size_t, void *)", NULL)


cdef inline object wrap_batch(batch_objective function):
    return PyCapsule_New(
        <void *>function, b"void (double *, size_t, size_t, double *, void *)", NULL
    )

cimport cython
from libc cimport math

cdef double nan, _TURN
cdef object BACKGROUND

cpdef double gauss(free) except? -1

cdef class Tape:
    cdef public object free, guide, roles, left_alone, background, to_report
    cdef public list reports
    cdef public dict trace, readings, outlasted, first_firings
    cdef public tuple unsteered, seeds
    cdef object _script
    cdef double _lean
    cdef bint _is_watched
    cpdef named(self, source)
    cpdef double report(self, source, double z) except? -1
    cpdef double draw(self, source, cuts=*) except? -1
    cdef list _drawn_from(self, source)
    @cython.locals(z=double)
    cdef double _next(self, source, list drawn, given, cuts) except? -1
    cpdef watch(self, source, value, scale)

cdef class Noise:
    cdef object _free, _source, _named, _given
    cdef Tape _tape
    cdef list _drawn
    cpdef double unwatched(self) except? -1

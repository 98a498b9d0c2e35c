cimport cython
from libc cimport math

from traffic.road.core cimport Core

cdef double _WIDEST_HALF_WIDTH, _STALENESS
cdef Py_ssize_t _FEW

@cython.final
cdef class Lanes:
    cdef public long count
    cdef public double width, longest, hardest
    cdef public list members, order
    cdef public bint is_moving
    cpdef add(self, Core core)
    @cython.locals(core=Core)
    cpdef remove(self, Core gone)
    @cython.locals(rank=Py_ssize_t, free=Py_ssize_t)
    cpdef sort(self)
    cdef Core at(self, Py_ssize_t rank)
    @cython.locals(core=Core, leader=Core, other=Core, lane=long)
    cpdef find_leaders(self)
    cdef _update_lanes(self, Core core)
    @cython.locals(rank=Py_ssize_t)
    cpdef Core neighbour(self, Core core, long lane, Py_ssize_t way)
    @cython.locals(first=Py_ssize_t, end=Py_ssize_t, rank=Py_ssize_t)
    cpdef list near(self, Core core, double distance)
    @cython.locals(low=Py_ssize_t, high=Py_ssize_t, middle=Py_ssize_t)
    cdef Py_ssize_t _rank_of(self, double x)

cimport cython

from traffic.physics.outlines cimport outline_separation
from traffic.road.core cimport Core
from traffic.road.lanes cimport Lanes

cdef double inf, ELLIPSE_SEMI_AXIS, _LOOK_AHEAD

@cython.final
cdef class Event:
    cdef public tuple names
    cdef bint as_ellipses
    cdef Lanes _lanes
    cdef int _needed
    cdef bint counts(self, Core first, Core second)
    @cython.locals(rank=Py_ssize_t, other=Py_ssize_t, leader=Core)
    cdef double _smallest(self, double look_ahead)
    cdef double _lower(self, double smallest, Core first, Core second, double look_ahead)

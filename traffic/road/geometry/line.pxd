cimport cython
from libc cimport math

from traffic.physics.outlines cimport Three
from traffic.road.geometry.profile cimport Knots

cdef double inf, _SEARCH_STEP, _LEAST_SCALE

@cython.final
cdef class Arc:
    cdef readonly double s, east, north, heading, curvature
    cpdef Three pose(self, double s) noexcept

@cython.final
cdef class ReferenceLine:
    cdef readonly double start, end, ring
    cdef readonly list arcs
    cdef readonly bint is_straight
    cdef Knots _starts
    cdef Arc _before
    cdef double _turn_of_a_lap, _curvature_of_a_circle
    cpdef double wrapped(self, double s) except? -1
    cdef Arc _arc_at(self, double s)
    cpdef Three pose(self, double s, double t)
    cpdef double heading(self, double s) except? -1
    cpdef double turn(self, double s, double length) except? -1
    cpdef double curvature(self, double s) except? -1
    cpdef double scale(self, double s, double t) except? -1
    cpdef (double, double) project(self, double east, double north, double s)
    @cython.locals(steps=long, step=long, s=double, least=double, nearest=double)
    cpdef (double, double) locate(self, double east, double north)

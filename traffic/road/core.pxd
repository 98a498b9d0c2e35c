from libc cimport math

from traffic.hybrid.automaton cimport Automaton
from traffic.hybrid.timeline cimport Timeline
from traffic.physics.dynamics cimport Six, glide_step, road_velocity, travel
from traffic.physics.outlines cimport Three, outline_separation

cdef double inf, nan, _SETTLED_WITHIN

cdef class Core(Automaton):
    cdef public double x, y, heading, speed, lateral_velocity, yaw_rate, acceleration
    cdef public double length, width
    cdef public long target_lane, indicator, right_lane, left_lane
    cdef public Py_ssize_t place, leader_place
    cdef public bint is_named
    cdef public object params, type, wreck, pilot
    cdef double lane_width, max_acceleration, max_braking, lanes_at, wanted, wished
    cdef long lanes_target
    cdef Six start, step_start
    cdef list peers
    cdef tuple _overridden
    cdef bint _is_extended
    cdef Py_ssize_t _attribute_count

    cpdef step(self)
    cpdef double control(self)
    cpdef move(self, double dt)
    cdef double diffusion(self)
    cdef double strongest_diffusion(self)
    cdef take_step(self)
    cdef double wish(self)
    cdef advance(self, double dt)
    cpdef arm(self)
    cdef bint is_overridden(self, str hook) noexcept
    cdef _notice_overrides(self)
    cdef _find_overrides(self)
    cdef double number_from(self, str hook, answer)
    cpdef Six state(self) noexcept
    cpdef set_state(self, Six state)
    cpdef (double, double) velocity(self) noexcept
    cpdef Three body(self) noexcept
    cdef double target_y(self) noexcept
    cpdef bint settled(self)
    cdef Core leader(self)
    cpdef double gap_to(self, Core ahead)
    cpdef double separation(self, Core other, bint as_ellipses)
    cpdef double relative_speed(self, Core other)

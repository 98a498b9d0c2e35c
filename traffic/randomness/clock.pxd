cdef class Clock:
    cdef public object source
    cdef public double threshold, outlasted
    cdef object _chance, _own_source
    cdef double _hazard
    cdef Py_ssize_t _occurrence
    cpdef _set_threshold(self, double threshold)

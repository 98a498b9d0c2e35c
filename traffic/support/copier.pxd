cimport cython

from traffic.support.fields cimport object_fields, read_field, shallow_copy, write_field

cdef set SHARED
cdef dict _LAYOUTS
cdef object _UNSET, _NEW, _SET

@cython.final
cdef class Layout:
    cdef object method, blank
    cdef list fields, slots
    cdef bint guards_attributes, is_bundled
    cdef assign(self, shell, name, value)

@cython.final
cdef class Copier:
    cdef public object seed, largest, generators, array_bytes
    cdef dict memo
    cdef list unfilled, alive
    cdef readonly list bundled
    cpdef whole(self, root)
    cpdef copy(self, value)
    @cython.locals(twin=object)
    cdef _copy_unshared(self, value)
    @cython.locals(attributes=dict)
    cdef _fill(self, Layout layout, original, shell)
    cdef _fill_table(self, original, twin)
    cdef list _copies(self, items)
    @cython.locals(at=Py_ssize_t)
    cdef list _replace_items(self, list copies)
    cdef _count_bytes(self, value)

@cython.locals(layout=Layout)
cpdef dismantle(copies)

cdef bint _is_shared(value) except -1
@cython.locals(layout=Layout)
cdef Layout _layout_of(kind)

cdef inline object id(value):  # the built-in one raises an audit event
    return <size_t><void *>value

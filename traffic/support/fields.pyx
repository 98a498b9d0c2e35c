"""Direct access to the fields of a compiled object, which has no `__dict__` to copy.

Only the compiled copier uses this, so it has no uncompiled form.
"""

from cpython.object cimport PyObject, PyTypeObject
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.string cimport memcpy


cpdef list object_fields(kind):
    """Which words of an instance hold objects. In a new one, those are None and the rest are 0."""
    blank = kind.__new__(kind)
    cdef PyObject **words = <PyObject **><PyObject *>blank
    cdef Py_ssize_t at, header = sizeof(PyObject) // sizeof(PyObject *)
    cdef Py_ssize_t count = (<PyTypeObject *>kind).tp_basicsize // sizeof(PyObject *)
    return [at for at in range(header, count) if words[at] == <PyObject *>None]


cpdef shallow_copy(original, list fields):
    cdef PyTypeObject *kind = (<PyObject *>original).ob_type
    twin = kind.tp_new(<type>kind, <PyObject *>(), NULL)
    cdef char *start = <char *><PyObject *>twin
    memcpy(
        start + sizeof(PyObject),
        <char *><PyObject *>original + sizeof(PyObject),
        kind.tp_basicsize - sizeof(PyObject),
    )
    for at in fields:
        Py_INCREF(read_field(twin, at))
        Py_DECREF(None)
    return twin


cpdef read_field(owner, Py_ssize_t at):
    return <object>(<PyObject **><PyObject *>owner)[at]


cpdef write_field(owner, Py_ssize_t at, value):
    before = read_field(owner, at)
    Py_INCREF(value)
    (<PyObject **><PyObject *>owner)[at] = <PyObject *>value
    Py_DECREF(before)

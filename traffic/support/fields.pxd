cpdef list object_fields(kind)
cpdef shallow_copy(original, list fields)
cpdef read_field(owner, Py_ssize_t at)
cpdef write_field(owner, Py_ssize_t at, value)

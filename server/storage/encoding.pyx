# cython: language_level=3, boundscheck=False, wraparound=False
"""encoding.py in C. A test holds the two equal. Whatever is unusual is left to msgspec.

It is quicker because it works out once what msgspec asks of every struct and enum that it meets.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.object cimport PyObject, Py_TYPE
from cpython.sequence cimport PySequence_Fast_GET_SIZE, PySequence_Fast_ITEMS
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from enum import StrEnum

from msgspec import UNSET, Struct, msgpack

cdef extern from "Python.h":
    """
    #include <structmember.h>
    #define slot_offset(slot) (((PyMemberDescrObject *)(slot))->d_member->offset)
    """
    Py_ssize_t slot_offset(object)
    bint PyUnicode_IS_COMPACT_ASCII(PyObject *)
    Py_ssize_t PyUnicode_GET_LENGTH(PyObject *)
    const char *PyUnicode_DATA(PyObject *)

cdef enum:
    MOST_FIELDS = 14  # with a tag, they still have a one-byte header
    DEEPEST = 16
    RECENT = 256

cdef object slow_encode = msgpack.Encoder().encode
cdef object unset = UNSET
cdef object slot_type = type(type("Slotted", (), {"__slots__": ("slot",)}).slot)


@cython.final
cdef class Plan:
    """For a struct's class, or an enum's member."""

    cdef object subject  # held, so that nothing else takes its address
    cdef bytes head  # a struct's size and tag, or all of a member
    cdef tuple names  # of a struct that is a map
    cdef Py_ssize_t count  # of fields, or -1 if the struct is left to msgspec
    cdef Py_ssize_t offsets[MOST_FIELDS]
    cdef PyObject *defaults[MOST_FIELDS]  # those that are left out; the class holds them

    def __init__(self, subject):
        self.subject, self.count = subject, -1
        if isinstance(subject, str):
            self.head = slow_encode(subject)
        else:
            self.read_fields(subject)

    cdef read_fields(self, kind):
        config, fields = kind.__struct_config__, kind.__struct_fields__
        slots = [getattr(kind, name) for name in fields]
        defaults = kind.__struct_defaults__ if config.omit_defaults and not config.array_like else ()
        if len(fields) > MOST_FIELDS or any([type(each) is not slot_type for each in slots]):
            return
        if any([hasattr(each, "factory") for each in defaults]):
            return
        for at, slot in enumerate(slots):
            self.offsets[at] = slot_offset(slot)
        for at, default in enumerate(defaults, len(fields) - len(defaults)):
            self.defaults[at] = <PyObject *>default
        tag = () if config.tag is None else (config.tag_field, config.tag)
        size = len(fields) + bool(tag)
        if config.array_like:
            self.head = bytes([0x90 | size]) + b"".join(map(slow_encode, tag[1:]))
        else:
            self.head = bytes([0x80 | size]) + b"".join(map(slow_encode, tag))
            self.names = tuple(map(slow_encode, kind.__struct_encode_fields__))
        self.count = len(fields)


cdef dict plans = {}  # by the subject's address
cdef PyObject *recent[RECENT]


cdef inline PyObject *plan_for(PyObject *subject) except NULL:
    cdef size_t at = <uint64_t><size_t>subject * 0x9E3779B97F4A7C15ULL >> 56
    if recent[at] == NULL or <PyObject *>(<Plan>recent[at]).subject != subject:
        recent[at] = find_plan(subject)
    return recent[at]


cdef PyObject *find_plan(PyObject *subject) except NULL:
    plan = plans.get(<size_t>subject)
    if plan is None:
        plan = plans.setdefault(<size_t>subject, Plan(<object>subject))
    return <PyObject *>plan


cdef struct Output:
    char *data
    Py_ssize_t size, capacity


cdef int grow(Output *out, Py_ssize_t more) except -1:
    cdef Py_ssize_t capacity = 2 * (out.size + more) + 400
    cdef char *data = <char *>PyMem_Realloc(out.data, capacity)
    if data == NULL:
        raise MemoryError
    out.data, out.capacity = data, capacity
    return 0


cdef inline char *room(Output *out, Py_ssize_t size) except NULL:
    if out.size + size > out.capacity:
        grow(out, size)
    out.size += size
    return out.data + out.size - size


cdef inline int put_number(Output *out, unsigned char code, uint64_t number, int width) except -1:
    cdef char *at = room(out, 1 + width)
    cdef int byte
    at[0] = code
    for byte in range(width):
        at[1 + byte] = <char>(number >> 8 * (width - 1 - byte))
    return 0


cdef inline int put_raw(Output *out, bytes raw) except -1:
    memcpy(room(out, len(raw)), <char *>raw, len(raw))
    return 0


cdef int put_slowly(Output *out, PyObject *value) except -1:
    return put_raw(out, slow_encode(<object>value))


cdef inline int put_integer(Output *out, PyObject *value) except -1:
    cdef long long number = <object>value
    if number < 0:
        return put_slowly(out, value)
    if number < 1 << 7:
        return put_number(out, number, 0, 0)
    if number < 1 << 8:
        return put_number(out, 0xCC, number, 1)
    if number < 1 << 16:
        return put_number(out, 0xCD, number, 2)
    if number >> 32 == 0:
        return put_number(out, 0xCE, number, 4)
    return put_number(out, 0xCF, number, 8)


cdef inline int put_text(Output *out, PyObject *value) except -1:
    cdef Py_ssize_t size = PyUnicode_GET_LENGTH(value)
    if size > 0xFF or not PyUnicode_IS_COMPACT_ASCII(value):
        return put_slowly(out, value)
    put_number(out, 0xA0 | size, 0, 0) if size < 32 else put_number(out, 0xD9, size, 1)
    memcpy(room(out, size), PyUnicode_DATA(value), size)
    return 0


cdef inline int put_bytes(Output *out, PyObject *value) except -1:
    cdef Py_ssize_t size = len(<bytes>value)
    if size >> 31:
        return put_slowly(out, value)
    if size < 1 << 8:
        put_number(out, 0xC4, size, 1)
    else:
        put_number(out, 0xC5, size, 2) if size < 1 << 16 else put_number(out, 0xC6, size, 4)
    return put_raw(out, <bytes>value)


cdef int put_items(Output *out, items, int depth) except -1:
    cdef Py_ssize_t at, size = PySequence_Fast_GET_SIZE(items)
    if size < 16:
        put_number(out, 0x90 | size, 0, 0)
    else:
        put_number(out, 0xDC, size, 2) if size < 1 << 16 else put_number(out, 0xDD, size, 4)
    for at in range(size):
        if PySequence_Fast_GET_SIZE(items) != size:
            raise RuntimeError("a list changed size while it was encoded")
        put(out, PySequence_Fast_ITEMS(items)[at], depth)
    return 0


cdef int put_struct(Output *out, PyObject *value, Plan plan, int depth) except -1:
    cdef PyObject *field
    cdef Py_ssize_t at, start = out.size
    put_raw(out, plan.head)
    for at in range(plan.count):
        field = (<PyObject **>(<char *>value + plan.offsets[at]))[0]
        if field == NULL or field == <PyObject *>unset:
            out.size = start
            return put_slowly(out, value)
        if field == plan.defaults[at]:
            out.data[start] -= 1  # the number of fields
            continue
        if plan.names is not None:
            put_raw(out, <bytes>plan.names[at])
        put(out, field, depth)
    return 0


cdef inline int put(Output *out, PyObject *value, int depth) except -1:
    cdef PyObject *kind = <PyObject *>Py_TYPE(<object>value)
    if kind == <PyObject *>int:
        return put_integer(out, value)
    if kind == <PyObject *>str:
        return put_text(out, value)
    if value == <PyObject *>None:
        return put_number(out, 0xC0, 0, 0)
    if kind == <PyObject *>bytes:
        return put_bytes(out, value)
    return put_other(out, value, kind, depth + 1)


cdef PyObject *ENUM = <PyObject *>Py_TYPE(StrEnum)
cdef PyObject *STRUCT = <PyObject *>Py_TYPE(Struct)


cdef int put_other(Output *out, PyObject *value, PyObject *kind, int depth) except -1:
    cdef PyObject *family = <PyObject *>Py_TYPE(<object>kind)
    cdef PyObject *plan
    if family == ENUM and isinstance(<object>value, str):
        return put_raw(out, (<Plan>plan_for(value)).head)
    if value == <PyObject *>True or value == <PyObject *>False:
        return put_number(out, 0xC2 + (value == <PyObject *>True), 0, 0)
    if depth > DEEPEST:
        return put_slowly(out, value)
    if family == STRUCT:
        plan = plan_for(kind)
        if (<Plan>plan).count >= 0:
            return put_struct(out, value, <Plan>plan, depth)
    elif kind == <PyObject *>list or kind == <PyObject *>tuple:
        return put_items(out, <object>value, depth)
    return put_slowly(out, value)


def encode(value):
    cdef Output out = Output(NULL, 0, 0)
    try:
        put(&out, <PyObject *>value, 0)
        return PyBytes_FromStringAndSize(out.data, out.size)
    except OverflowError:
        return slow_encode(value)
    finally:
        PyMem_Free(out.data)

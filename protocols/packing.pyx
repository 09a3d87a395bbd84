# cython: language_level=3, cdivision=True
"""packing.py in C. A test holds the two equal. Whatever is unusual is left to `struct`."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

import re
from struct import calcsize

cdef extern from "Python.h":
    ctypedef struct PyMethodDef:
        const char *ml_name
        void *ml_meth
        int ml_flags
    enum: METH_FASTCALL, METH_O
    object PyCFunction_New(PyMethodDef *, object)

cdef enum:
    MOST_FIELDS = 32

cdef struct Field:
    char code
    Py_ssize_t width


@cython.final
cdef class Plan:
    cdef object layout
    cdef Py_ssize_t count, size
    cdef Field fields[MOST_FIELDS]

    def __init__(self, layout):
        parts = re.findall(r"\d*\D", layout.format[1:])
        self.layout, self.size, self.count = layout, layout.size, len(parts)
        for at, part in enumerate(parts):
            self.fields[at] = Field(ord(part[-1]), calcsize(">" + part))


cdef bint is_usual(layout) except -1:
    """Big-endian, and all its fields bytes or unsigned."""
    return re.fullmatch(rf">(\d*s|[cBHIQ]){{0,{MOST_FIELDS}}}", layout.format) is not None


cdef inline bint put(char *at, Field field, value) noexcept:
    cdef int overflow
    cdef long long number
    cdef Py_ssize_t size
    if field.code == c"s" or field.code == c"c":
        if type(value) is not bytes:
            return False
        size = len(<bytes>value)
        if field.code == c"c":
            at[0] = (<char *><bytes>value)[0]
            return size == 1
        if size < field.width:
            memset(at, 0, field.width)
        memcpy(at, <char *><bytes>value, min(size, field.width))
        return True
    if type(value) is not int:
        return False
    number = PyLong_AsLongLongAndOverflow(value, &overflow)  # -1 if it is too large
    if number < 0:
        return False
    if field.code == c"Q":
        for size in range(8):
            at[size] = <char>(number >> 56 - 8 * size)
        return True
    if field.code == c"I":
        for size in range(4):
            at[size] = <char>(number >> 24 - 8 * size)
        return number >> 32 == 0
    for size in range(field.width):
        at[size] = <char>(number >> 8 * (field.width - 1 - size))
    return number >> 8 * field.width == 0


cdef pack(Plan plan, PyObject **values, Py_ssize_t count):
    cdef bytes message = PyBytes_FromStringAndSize(NULL, plan.size)
    cdef char *at = message
    cdef Py_ssize_t index
    if count == plan.count:
        for index in range(count):
            if not put(at, plan.fields[index], <object>values[index]):
                break
            at += plan.fields[index].width
        else:
            return message
    return plan.layout.pack(*[<object>values[index] for index in range(count)])


cdef unpack(Plan plan, message):
    if type(message) is not bytes or len(<bytes>message) < plan.size:
        return plan.layout.unpack_from(message)
    cdef const unsigned char *at = <bytes>message
    cdef Py_ssize_t index, byte
    cdef uint64_t number
    cdef Field field
    values = PyTuple_New(plan.count)
    for index in range(plan.count):
        field = plan.fields[index]
        if field.code == c"s" or field.code == c"c":
            value = PyBytes_FromStringAndSize(<const char *>at, field.width)
        else:
            number = 0
            for byte in range(field.width):
                number = number << 8 | at[byte]
            value = number
        Py_INCREF(value)
        PyTuple_SET_ITEM(values, index, value)
        at += field.width
    return values


# Declared by hand, since a `def` would first gather its arguments in a tuple.
cdef PyMethodDef PACK = PyMethodDef("pack", <void *>pack, METH_FASTCALL)
cdef PyMethodDef UNPACK = PyMethodDef("unpack", <void *>unpack, METH_O)


def packer(layout):
    return PyCFunction_New(&PACK, Plan(layout)) if is_usual(layout) else layout.pack


def unpacker(layout):
    return PyCFunction_New(&UNPACK, Plan(layout)) if is_usual(layout) else layout.unpack_from


def sequenced(list messages not None, size_t type_offset, list by_type not None):
    cdef Py_ssize_t size, total = 0
    cdef Py_ssize_t counts[256]
    cdef unsigned char letters[256]
    cdef int kinds = 0
    cdef unsigned char letter
    cdef bytes message
    memset(counts, 0, sizeof(counts))
    for message in messages:
        if len(message) >= 0xFFFF:
            raise OverflowError("a message is too long for its packet")
        total += 3 + len(message)
        letter = message[type_offset]
        if counts[letter] == 0:
            letters[kinds] = letter
            kinds += 1
        counts[letter] += 1
    cdef bytes packets = PyBytes_FromStringAndSize(NULL, total)
    cdef char *at = packets
    for message in messages:
        size = len(message)
        at[0], at[1], at[2] = <char>(size + 1 >> 8), <char>(size + 1), c"S"
        memcpy(at + 3, <char *>message, size)
        at += 3 + size
    for letter in letters[:kinds]:
        by_type[letter] += counts[letter]
    return packets

# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""wire.py in C, which says what each function does. A test holds the two equal."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_DecodeLatin1
from libc.string cimport memchr, memcmp, memcpy

from .dictionary import DATA_TAGS

cdef extern from "Python.h":
    dict _PyDict_NewPresized(Py_ssize_t)

cdef enum:
    USUAL_FIELDS = 20
    SOH = 1
    TRAILER = 7

TRAILER_BYTES = TRAILER

cdef frozenset data_tags = DATA_TAGS
cdef long long lowest_data_tag = min(DATA_TAGS)
cdef list trailers = [b"10=%03d\x01" % total for total in range(256)]
cdef list latest = [""] * 256  # each common tag's value, which the next message mostly repeats


cdef inline bint is_digit(char byte) noexcept:
    return c"0" <= byte <= c"9"


cdef unsigned char total_of(const char *data, Py_ssize_t size) noexcept:
    cdef unsigned char total = 0
    cdef Py_ssize_t at
    for at in range(size):
        total += <unsigned char>data[at]
    return total


def checksum(bytes data not None):
    return total_of(data, len(data))


def sound_frame(bytearray buffer not None, size_t start, long long most):
    if start + len(b"8=FIX") > <size_t>len(buffer):
        return None
    cdef const char *data = <char *>buffer + start
    cdef Py_ssize_t size = len(buffer) - start, at = len(b"8=FIX"), first = at
    cdef long long end = 0
    if memcmp(data, b"8=FIX", at):
        return None
    while at < size and at - first < 8 and c"!" <= data[at] <= c"~":
        at += 1
    if size - at < 3 or memcmp(data + at, b"\x019=", 3):
        return None
    first = at = at + 3
    while at < size and at - first < 10 and is_digit(data[at]):
        end = end * 10 + data[at] - c"0"
        at += 1
    if at == first or size - at < 4 or memcmp(data + at, b"\x0135=", 4):
        return None
    end += at + 1  # of the body
    if end + TRAILER > most or end + TRAILER > size or data[end - 1] != SOH:
        return None
    cdef bytes trailer = trailers[total_of(data, end)]
    return None if memcmp(data + end, <char *>trailer, TRAILER) else data[: end + TRAILER]


cdef inline str value_of(long long tag, const char *data, Py_ssize_t size):
    if tag >= 256:
        return PyUnicode_DecodeLatin1(data, size, NULL)
    cdef str value = <str>latest[tag]
    if len(value) != size or memcmp(PyUnicode_DATA(value), data, size):
        value = latest[tag] = PyUnicode_DecodeLatin1(data, size, NULL)
    return value


def plain_fields(bytes raw not None):
    cdef const char *at = raw
    cdef const char *end = at + len(raw)
    cdef const char *first
    cdef long long tag
    cdef Py_ssize_t count = 0
    cdef dict fields = _PyDict_NewPresized(USUAL_FIELDS)
    while at < end:
        first, tag = at, 0
        while at < end and at - first < 9 and is_digit(at[0]):
            tag = tag * 10 + at[0] - c"0"
            at += 1
        if at == first or at == end or first[0] == c"0" or at[0] != c"=":
            return None
        first = at + 1
        at = <const char *>memchr(first, SOH, end - first)
        if at == NULL or at == first or (tag >= lowest_data_tag and tag in data_tags):
            return None
        fields[tag] = value_of(tag, first, at - first)
        at += 1
        count += 1
    return fields if len(fields) == count else None


cdef struct Text:
    const char *data
    size_t size


cdef inline Text whole(bytes data):
    return Text(data, len(data))


cdef Text digits(size_t number, char *room) noexcept:
    """`room` is for twenty."""
    cdef int at = 20
    while number or at == 20:
        at -= 1
        room[at] = c"0" + number % 10
        number //= 10
    return Text(room + at, 20 - at)


cdef inline char *put(char *at, Text text) noexcept:
    memcpy(at, text.data, text.size)
    return at + text.size


cdef bytes message_of(bytes begin, Text *parts, int count):
    cdef char room[20]
    cdef size_t size = 0
    cdef int index
    for index in range(count):
        size += parts[index].size
    cdef Text length = digits(size, room)
    size += len(begin) + length.size + 1
    cdef bytes message = PyBytes_FromStringAndSize(NULL, size + TRAILER)
    cdef char *at = put(put(put(message, whole(begin)), length), Text(b"\x01", 1))
    for index in range(count):
        at = put(at, parts[index])
    put(at, whole(trailers[total_of(message, size)]))
    return message


def enclose(bytes begin not None, bytes body not None):
    cdef Text text = whole(body)
    return message_of(begin, &text, 1)


def frame(
    bytes begin not None, bytes names not None, size_t time_size, size_t seq, bytes entry not None
):
    cdef const char *data = entry
    cdef size_t size = len(entry), start = 0
    cdef const char *found = <const char *>memchr(data, SOH, size)
    cdef size_t end = size if found == NULL else found - data  # of the MsgType
    while start + 3 <= end and memcmp(data + start, b"35=", 3):
        start += 1
    if start + 3 > end:
        raise ValueError("the entry has no MsgType")
    cdef size_t rest = min(end + 1, size)
    cdef char room[20]
    cdef Text[7] parts = [
        Text(data + start, end - start),
        Text(b"\x0134=", 4),
        digits(seq, room),
        whole(names),
        Text(data, min(start, time_size)),
        Text(b"\x01", 1),
        Text(data + rest, size - rest),
    ]
    return message_of(begin, parts, 7)

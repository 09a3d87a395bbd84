# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""wire.py in C, which says what each function does. A test holds the two equal."""

from cpython.unicode cimport PyUnicode_DecodeLatin1
from libc.string cimport memchr, memcmp

from .dictionary import DATA_TAGS

cdef enum:
    SOH = 1
    TRAILER = 7

TRAILER_BYTES = TRAILER

cdef frozenset data_tags = DATA_TAGS
cdef long long lowest_data_tag = min(DATA_TAGS)
cdef list trailers = [b"10=%03d\x01" % total for total in range(256)]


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


def plain_fields(bytes raw not None):
    cdef const char *at = raw
    cdef const char *end = at + len(raw)
    cdef const char *first
    cdef long long tag
    cdef Py_ssize_t count = 0
    cdef dict fields = {}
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
        fields[tag] = PyUnicode_DecodeLatin1(first, at - first, NULL)
        at += 1
        count += 1
    return fields if len(fields) == count else None


cdef bytes digits(size_t number):
    cdef char text[20]
    cdef int at = 20
    while number or at == 20:
        at -= 1
        text[at] = c"0" + number % 10
        number //= 10
    return text[at:20]


cpdef bytes enclose(bytes begin, bytes body):
    cdef bytes message = b"".join((begin, digits(len(body)), b"\x01", body))
    return message + <bytes>trailers[total_of(message, len(message))]


def frame(bytes begin, bytes names, size_t time_size, size_t seq, bytes entry not None):
    cdef const char *data = entry
    cdef size_t size = len(entry), start = 0
    cdef const char *found = <const char *>memchr(data, SOH, size)
    cdef size_t end = size if found == NULL else found - data  # of the MsgType
    while start + 3 <= end and memcmp(data + start, b"35=", 3):
        start += 1
    if start + 3 > end:
        raise ValueError("the entry has no MsgType")
    time, rest = data[: min(start, time_size)], data[min(end + 1, size) : size]
    parts = (data[start:end], b"\x0134=", digits(seq), names, time, b"\x01", rest)
    return enclose(begin, b"".join(parts))

/* Nothing here knows of Crossbook. Each function leaves all but the usual case to the call that it
   stands in for, and the GIL guards the tables. */

#include "shortcuts.h"
#include <structmember.h>

/* Where each class keeps each slot, such as a msgspec struct's fields. CPython gives a class a new
   version whenever it or a base is changed. */
static struct { PyObject *name; unsigned int version, offset; } slots[1024];

/* 0 if it is not a plain slot. */
static unsigned int offset_of(PyTypeObject *type, PyObject *name) {
    PyObject *found = _PyType_Lookup(type, name);
    if (type->tp_getattro != PyObject_GenericGetAttr || found == NULL
            || !Py_IS_TYPE(found, &PyMemberDescr_Type)
            || !PyType_IsSubtype(type, PyDescr_TYPE(found))) {
        return 0;
    }
    PyMemberDef *member = ((PyMemberDescrObject *)found)->d_member;
    return member->type == T_OBJECT_EX && (member->flags & ~READONLY) == 0 ? member->offset : 0;
}

static Py_NO_INLINE PyObject *learn_slot(PyObject *owner, PyObject *name, size_t at) {
    PyTypeObject *type = Py_TYPE(owner);
    if (PyUnicode_CheckExact(name)) {
        unsigned int offset = offset_of(type, name);  /* which gives the class a version */
        if (type->tp_version_tag != 0) {
            Py_XSETREF(slots[at].name, Py_NewRef(name));
            slots[at].version = type->tp_version_tag;
            slots[at].offset = offset;
        }
    }
    return PyObject_GetAttr(owner, name);
}

PyObject *Short_GetAttr(PyObject *owner, PyObject *name) {
    unsigned int version = Py_TYPE(owner)->tp_version_tag;
    size_t at = (((size_t)name >> 4) + version * 37) % Py_ARRAY_LENGTH(slots);
    if (likely(slots[at].name == name && slots[at].version == version)) {
        unsigned int offset = slots[at].offset;
        PyObject *value = offset ? *(PyObject **)((char *)owner + offset) : NULL;
        return likely(value != NULL) ? Py_NewRef(value) : PyObject_GetAttr(owner, name);
    }
    return learn_slot(owner, name, at);
}

/* The numbers most lately made objects. One message's time, price and size go into several. */
static struct { CPyTagged number; PyObject *object; } numbers[256];

static Py_NO_INLINE PyObject *learn_number(CPyTagged number, size_t at) {
    PyObject *object = CPyTagged_StealAsObject(number);
    if (CPyTagged_CheckShort(number)) {  /* any other is an object's address */
        numbers[at].number = number;
        Py_XSETREF(numbers[at].object, Py_NewRef(object));
    }
    return object;
}

PyObject *Short_StealAsObject(CPyTagged number) {
    size_t at = (uint64_t)number * 0x9E3779B97F4A7C15u >> 56;
    if (likely(numbers[at].number == number && numbers[at].object != NULL)) {
        return Py_NewRef(numbers[at].object);
    }
    return learn_number(number, at);
}

static Py_NO_INLINE PyObject *join(Py_ssize_t count, PyObject **parts) {
    PyObject *list = PyList_New(count), *nothing = PyUnicode_New(0, 0), *text = NULL;
    if (list != NULL && nothing != NULL) {
        for (Py_ssize_t at = 0; at < count; at++) {
            PyList_SET_ITEM(list, at, Py_NewRef(parts[at]));
        }
        text = PyUnicode_Join(nothing, list);
    }
    Py_XDECREF(list);
    Py_XDECREF(nothing);
    return text;
}

/* An f-string whose parts are all ASCII. */
PyObject *Short_BuildText(Py_ssize_t count, PyObject **parts) {
    Py_ssize_t size = 0;
    for (Py_ssize_t at = 0; at < count; at++) {
        if (!PyUnicode_Check(parts[at]) || !PyUnicode_IS_COMPACT_ASCII(parts[at])) {
            return join(count, parts);
        }
        size += PyUnicode_GET_LENGTH(parts[at]);
    }
    PyObject *text = PyUnicode_New(size, 127);
    if (text != NULL) {
        char *end = (char *)((PyASCIIObject *)text + 1);
        for (Py_ssize_t at = 0; at < count; at++) {
            size = PyUnicode_GET_LENGTH(parts[at]);
            memcpy(end, (PyASCIIObject *)parts[at] + 1, size);
            end += size;
        }
    }
    return text;
}

/* A class or a module that has been imported is looked up once, as compiled classes already are. */
PyObject *Short_FindGlobal(PyObject *globals, PyObject *name, PyObject **known) {
    PyObject *value = CPyDict_GetItem(globals, name);
    if (value != NULL && (PyType_Check(value) || PyModule_Check(value))) {
        *known = Py_NewRef(value);
    }
    return value;
}

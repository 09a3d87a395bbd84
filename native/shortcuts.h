/* Quicker ways to do four things that mypyc's C does often. shortcuts.py puts them in. */

#include <Python.h>
#include <CPy.h>

PyObject *Short_GetAttr(PyObject *owner, PyObject *name);
PyObject *Short_StealAsObject(CPyTagged number);
PyObject *Short_BuildText(Py_ssize_t count, PyObject **parts);
PyObject *Short_FindGlobal(PyObject *globals, PyObject *name, PyObject **known);

#define Short_Build(count, ...) Short_BuildText(count, (PyObject *[]){__VA_ARGS__})

#define Short_Global(globals, name) __extension__({ \
    static PyObject *known; \
    likely(known != NULL) ? Py_NewRef(known) : Short_FindGlobal(globals, name, &known); \
})

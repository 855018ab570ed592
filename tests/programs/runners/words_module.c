/* The same code as a Python extension. */
#include <Python.h>

#include "words.h"

static PyObject *count(PyObject *Py_UNUSED(module), PyObject *argument)
{
    const char *text = PyUnicode_AsUTF8(argument);
    return text ? PyLong_FromLong(count_words(text)) : NULL;
}

static PyMethodDef methods[] = {{"count", count, METH_O, NULL}, {0}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "words", .m_methods = methods};

PyMODINIT_FUNC PyInit_words(void)
{
    return PyModule_Create(&definition);
}

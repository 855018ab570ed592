/* A Python extension that overruns its buffer by one byte, for labels of exactly LABEL_SPACE bytes. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

enum { LABEL_SPACE = 27 };

static PyObject *shout(PyObject *module, PyObject *word)
{
    (void)module;
    Py_ssize_t length;
    const char *letters = PyUnicode_AsUTF8AndSize(word, &length);
    if (!letters)
        return NULL;
    if (length > LABEL_SPACE)
        length = LABEL_SPACE;
    char *label = PyMem_Malloc(LABEL_SPACE); /* ALLOCATED */
    if (!label)
        return PyErr_NoMemory();
    for (Py_ssize_t i = 0; i < length; i++)
        label[i] = (char)Py_TOUPPER(letters[i]);
    label[length] = '\0'; /* GUILTY */
    PyObject *result = PyUnicode_FromStringAndSize(label, length);
    PyMem_Free(label);
    return result;
}

static PyMethodDef methods[] = {{"shout", shout, METH_O, "The word in capitals."}, {0}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "planted", .m_methods = methods};

PyMODINIT_FUNC PyInit_planted(void);

PyMODINIT_FUNC PyInit_planted(void)
{
    return PyModule_Create(&definition);
}

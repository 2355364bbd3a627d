/* The loops of python_loops.py, for values that are exactly JSON. See loops.py.
 *
 * Two rules keep this file safe, and its answers the same as Python's:
 *
 * 1. It knows only the exact types dict, list, str, int, float, bool and None, and the frozen
 *    containers. On meeting anything else, or a cycle or NaN, a walk gives up with UNUSUAL, and the
 *    whole call is handed to its Python twin.
 * 2. No Python code runs during a walk. It calls no method of a caller's object, holds the GIL, and
 *    pauses the cycle collector, whose finalizers could run anything. So no container changes under
 *    it, and borrowed references are enough.
 */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <string.h>

#define MAX_DEPTH 128       /* As in frozen.py. */
#define MAX_PRECOMPARED 16  /* As in python_loops.py. */
#define REMEMBERED_NAMES 61
#define ABSENT (-1)

/* What a walk comes to. FAILED means that an exception is set. */
typedef enum { FAILED = -2, UNUSUAL = -1, NO = 0, YES = 1 } Answer;

typedef enum { OTHER, NONE, BOOLEAN, INTEGER, FLOAT, STRING, OBJECT, ARRAY } Kind;

/* These are set once, as the module is imported. */
static PyTypeObject *frozen_dict, *frozen_list;
static PyObject *missing, *twins, *no_arguments;

static inline Kind
kind_of(PyObject *value)
{
    PyTypeObject *type = Py_TYPE(value);
    if (type == &PyUnicode_Type) return STRING;
    if (type == &PyLong_Type) return INTEGER;
    if (type == &PyDict_Type || type == frozen_dict) return OBJECT;
    if (type == &PyList_Type || type == frozen_list) return ARRAY;
    if (type == &PyBool_Type) return BOOLEAN;
    if (type == &PyFloat_Type) return isfinite(PyFloat_AsDouble(value)) ? FLOAT : OTHER;
    return value == Py_None ? NONE : OTHER;
}

static inline int
is_frozen(PyObject *value)
{
    return Py_TYPE(value) == frozen_dict || Py_TYPE(value) == frozen_list;
}

static inline int
is_same_string(PyObject *first, PyObject *second)
{
    return first == second || PyUnicode_Compare(first, second) == 0;
}

/* Rows mostly share their names' objects, so a walk remembers the pairs that it found equal. */
static struct { PyObject *first, *second; } equal_names[REMEMBERED_NAMES];

static inline int
is_same_name(PyObject *first, PyObject *second)
{
    size_t slot = ((size_t)first >> 4) % REMEMBERED_NAMES;
    if (equal_names[slot].first == first && equal_names[slot].second == second) return 1;
    if (!is_same_string(first, second)) return 0;
    equal_names[slot].first = first;
    equal_names[slot].second = second;
    return 1;
}

/* Only then is it safe to look a name up: a lookup may call `__eq__` on the names that are there. */
static int
has_plain_names(PyObject *object)
{
    Py_ssize_t position = 0;
    PyObject *name;
    while (PyDict_Next(object, &position, &name, NULL)) {
        if (!PyUnicode_CheckExact(name)) return 0;
    }
    return 1;
}

static Answer
append_index(PyObject *list, Py_ssize_t index)
{
    PyObject *number = PyLong_FromSsize_t(index);
    int status = number ? PyList_Append(list, number) : -1;
    Py_XDECREF(number);
    return status < 0 ? FAILED : YES;
}


/* Equality. With `exactly`, member order and the type of a number count too. */

static Answer same(PyObject *first, PyObject *second, int exactly, int depth);

static Answer
same_elements(PyObject *first, PyObject *second, int exactly, int depth)
{
    Py_ssize_t length = Py_SIZE(first);
    Answer answer = length == Py_SIZE(second) ? YES : NO;
    for (Py_ssize_t i = 0; answer == YES && i < length; i++) {
        answer = same(PyList_GetItem(first, i), PyList_GetItem(second, i), exactly, depth);
    }
    return answer;
}

/* Most objects have their members in one order, so the two are read side by side while they do. */
static Answer
same_members(PyObject *first, PyObject *second, int exactly, int depth)
{
    Py_ssize_t left = PyDict_Size(first), position = 0, other_position = 0;
    PyObject *name, *value, *other_name, *other_value;
    int is_in_step = 1;
    Answer answer = left == PyDict_Size(second) ? YES : NO;
    for (; answer == YES && left > 0; left--) {
        PyDict_Next(first, &position, &name, &value);
        if (!PyUnicode_CheckExact(name)) return UNUSUAL;
        if (is_in_step) {
            PyDict_Next(second, &other_position, &other_name, &other_value);
            if (!PyUnicode_CheckExact(other_name)) return UNUSUAL;
            is_in_step = is_same_name(name, other_name);
            if (!is_in_step && exactly) return NO;
            if (!is_in_step && !has_plain_names(second)) return UNUSUAL;
        }
        if (!is_in_step) other_value = PyDict_GetItemWithError(second, name);
        answer = other_value ? same(value, other_value, exactly, depth) : NO;
    }
    return answer;
}

static Answer
same_numbers(PyObject *first, PyObject *second)
{
    int is_equal = PyObject_RichCompareBool(first, second, Py_EQ);
    return is_equal < 0 ? FAILED : is_equal ? YES : NO;
}

static Answer
same(PyObject *first, PyObject *second, int exactly, int depth)
{
    Kind kind = kind_of(first), other_kind = kind_of(second);
    if (kind == OTHER || other_kind == OTHER || depth > MAX_DEPTH) return UNUSUAL;
    if (first == second) return YES;
    if (kind != other_kind) {
        int are_numbers = (kind == INTEGER && other_kind == FLOAT)
                          || (kind == FLOAT && other_kind == INTEGER);
        return are_numbers && !exactly ? same_numbers(first, second) : NO;
    }
    switch (kind) {
    case STRING:
        return is_same_string(first, second) ? YES : NO;
    case INTEGER: {
        int overflow, other_overflow;
        long long one = PyLong_AsLongLongAndOverflow(first, &overflow);
        long long other = PyLong_AsLongLongAndOverflow(second, &other_overflow);
        if (overflow || other_overflow) return same_numbers(first, second);
        return one == other ? YES : NO;
    }
    case FLOAT: {
        double one = PyFloat_AsDouble(first), other = PyFloat_AsDouble(second);
        return one == other && !(exactly && !signbit(one) != !signbit(other)) ? YES : NO;
    }
    case OBJECT:
        return same_members(first, second, exactly, depth + 1);
    case ARRAY:
        return same_elements(first, second, exactly, depth + 1);
    default: /* True and False are one object each. */
        return NO;
    }
}


/* Each of the walks below takes its twin's arguments. If it says YES, it has set `*result`. */

static Answer
as_boolean(Answer answer, PyObject **result)
{
    if (answer < NO) return answer;
    *result = PyBool_FromLong(answer == YES);
    return YES;
}

static Answer
equal(PyObject *const *arguments, PyObject **result)
{
    PyObject *first = arguments[0], *second = arguments[1];
    int is_one_missing = (first == missing && kind_of(second) != OTHER)
                         || (second == missing && kind_of(first) != OTHER);
    return as_boolean(is_one_missing ? NO : same(first, second, 0, 0), result);
}

static Answer
identical(PyObject *const *arguments, PyObject **result)
{
    return as_boolean(same(arguments[0], arguments[1], 1, 0), result);
}

static Answer
unequal_indexes(PyObject *const *arguments, PyObject **result)
{
    PyObject *first = arguments[0], *second = arguments[1];
    if (kind_of(first) != ARRAY || kind_of(second) != ARRAY) return UNUSUAL;
    if (!(*result = PyList_New(0))) return FAILED;
    Answer answer = YES;
    for (Py_ssize_t i = 0; answer == YES && i < Py_SIZE(first) && i < Py_SIZE(second); i++) {
        PyObject *one = PyList_GetItem(first, i), *other = PyList_GetItem(second, i);
        answer = same(one, other, 0, 0);
        if (answer == NO) answer = append_index(*result, i);
    }
    return answer;
}

/* YES only if that is quick to see. The differ is about to read a long container anyway. */
static Answer
is_plainly_same(PyObject *old, PyObject *new)
{
    Kind kind = kind_of(old);
    if (old != new && (kind == OBJECT || kind == ARRAY)) {
        if (is_frozen(old) || PyObject_Size(old) > MAX_PRECOMPARED) return NO;
    }
    return same(old, new, 0, 0);
}

static Answer
names_to_compare(PyObject *const *arguments, PyObject **result)
{
    PyObject *base = arguments[0], *draft = arguments[1], *name, *old, *new;
    if (kind_of(base) != OBJECT || kind_of(draft) != OBJECT) return UNUSUAL;
    if (!has_plain_names(base) || !has_plain_names(draft)) return UNUSUAL;
    if (!(*result = PyList_New(0))) return FAILED;

    Py_ssize_t position = 0, shared = 0;
    while (PyDict_Next(base, &position, &name, &old)) {
        new = PyDict_GetItemWithError(draft, name);
        shared += new != NULL;
        Answer answer = new ? is_plainly_same(old, new) : NO;
        if (answer < NO) return answer;
        if (answer == NO && PyList_Append(*result, name) < 0) return FAILED;
    }
    position = 0;
    while (shared < PyDict_Size(draft) && PyDict_Next(draft, &position, &name, NULL)) {
        if (!PyDict_GetItemWithError(base, name) && PyList_Append(*result, name) < 0) return FAILED;
    }
    return YES;
}


/* Checking and freezing. */

/* What the twin's encoder cannot take is left to the twin: a long integer, or half a character. */
static Answer
check_scalar(PyObject *value, Kind kind)
{
    int overflow = 0;
    if (kind == INTEGER) PyLong_AsLongLongAndOverflow(value, &overflow);
    if (kind == STRING && !PyUnicode_AsUTF8AndSize(value, NULL)) {
        PyErr_Clear();
        return UNUSUAL;
    }
    return kind == OTHER || overflow ? UNUSUAL : YES;
}

/* Whether a value that is frozen already may lie at some depth. */
static int
fits(PyObject *value, int depth)
{
    if (!is_frozen(value)) return 1;
    if (depth >= MAX_DEPTH) return 0;
    Py_ssize_t position = 0;
    PyObject *child;
    if (PyDict_Check(value)) {
        while (PyDict_Next(value, &position, NULL, &child)) {
            if (!fits(child, depth + 1)) return 0;
        }
        return 1;
    }
    for (; position < Py_SIZE(value); position++) {
        if (!fits(PyList_GetItem(value, position), depth + 1)) return 0;
    }
    return 1;
}

static Answer copy_frozen(PyObject *value, int depth, PyObject **copy);

static Answer
fill_object(PyObject *copy, PyObject *object, int depth)
{
    Py_ssize_t position = 0;
    PyObject *name, *member;
    if (!has_plain_names(object)) return UNUSUAL;
    if (PyDict_Update(copy, object) < 0) return FAILED; /* It copies the table in one piece. */
    while (PyDict_Next(object, &position, &name, &member)) {
        if (check_scalar(name, STRING) != YES) return UNUSUAL;
        PyObject *own = NULL;
        Answer answer = copy_frozen(member, depth, &own);
        if (answer == YES && own != member && PyDict_SetItem(copy, name, own) < 0) answer = FAILED;
        Py_XDECREF(own);
        if (answer != YES) return answer;
    }
    return YES;
}

static Answer
fill_array(PyObject *copy, PyObject *array, int depth)
{
    if (PyList_SetSlice(copy, 0, 0, array) < 0) return FAILED;
    for (Py_ssize_t i = 0; i < Py_SIZE(array); i++) {
        PyObject *own = NULL;
        Answer answer = copy_frozen(PyList_GetItem(array, i), depth, &own);
        if (answer != YES) {
            Py_XDECREF(own);
            return answer;
        }
        PyList_SetItem(copy, i, own); /* It takes the reference. */
    }
    return YES;
}

/* The caller must release `*copy`, whatever the answer. */
static Answer
copy_frozen(PyObject *value, int depth, PyObject **copy)
{
    Kind kind = kind_of(value);
    if (kind != OBJECT && kind != ARRAY) {
        *copy = Py_NewRef(value);
        return depth > MAX_DEPTH ? UNUSUAL : check_scalar(value, kind);
    }
    if (is_frozen(value)) {
        *copy = Py_NewRef(value);
        return depth <= 0 || fits(value, depth) ? YES : UNUSUAL;
    }
    if (depth >= MAX_DEPTH) return UNUSUAL;
    PyTypeObject *type = kind == OBJECT ? frozen_dict : frozen_list;
    newfunc make = (newfunc)PyType_GetSlot(type, Py_tp_new);
    if (!(*copy = make(type, no_arguments, NULL))) return FAILED;
    return (kind == OBJECT ? fill_object : fill_array)(*copy, value, depth + 1);
}

static Answer
freeze_plain(PyObject *const *arguments, PyObject **result)
{
    int overflow = 1;
    long depth = 0;
    if (PyLong_CheckExact(arguments[1])) depth = PyLong_AsLongAndOverflow(arguments[1], &overflow);
    if (overflow || depth < -MAX_DEPTH || depth > MAX_DEPTH) return UNUSUAL;
    return copy_frozen(arguments[0], (int)depth, result);
}


/* Aligning rows by one member. */

/* A row's key, or NULL unless it is a string or an integer. A key is usually the first member. */
static PyObject *
key_of(PyObject *row, PyObject *member)
{
    Py_ssize_t position = 0;
    PyObject *name, *key;
    while (kind_of(row) == OBJECT && PyDict_Next(row, &position, &name, &key)) {
        if (!PyUnicode_CheckExact(name)) return NULL;
        if (is_same_name(name, member)) {
            return PyUnicode_CheckExact(key) || PyLong_CheckExact(key) ? key : NULL;
        }
    }
    return NULL;
}

typedef struct {
    PyObject *base, *draft, *member;
    PyObject *origins, *removed, *added, *edited; /* The lists that `align_rows` gives. */
    PyObject *seen;                               /* The set of the draft's keys. */
    PyObject *waiting;                            /* The index of each unmatched old row, by key. */
} Aligning;

/* Note a key of the draft. It is UNUSUAL if it is absent or repeated. */
static Answer
see(Aligning *work, PyObject *key)
{
    Py_ssize_t count = PySet_Size(work->seen);
    if (!key) return UNUSUAL;
    if (PySet_Add(work->seen, key) < 0) return FAILED;
    return PySet_Size(work->seen) > count ? YES : UNUSUAL;
}

/* Whether a key is an integer above all before it. Such keys, as from a database, need no set. */
static int
ascends(PyObject *key, long long *highest)
{
    int overflow = 1;
    long long before = *highest;
    if (PyLong_CheckExact(key)) *highest = PyLong_AsLongLongAndOverflow(key, &overflow);
    return !overflow && *highest > before;
}

/* Count the rows at the start that kept their places. Often those are all. */
static Answer
align_in_place(Aligning *work, Py_ssize_t *count, int *is_ascending)
{
    long long highest = LLONG_MIN;
    for (; *count < Py_SIZE(work->base) && *count < Py_SIZE(work->draft); ++*count) {
        PyObject *old = PyList_GetItem(work->base, *count);
        PyObject *new = PyList_GetItem(work->draft, *count);
        PyObject *key = key_of(new, work->member);
        Answer answer = key ? same(old, new, 0, 0) : UNUSUAL;
        if (answer < NO) return answer;
        if (answer == NO) {
            PyObject *old_key = key_of(old, work->member);
            answer = old_key ? same(old_key, key, 0, 0) : UNUSUAL;
            if (answer != YES) return answer == NO ? YES : answer;
            if (append_index(work->edited, *count) == FAILED) return FAILED;
        }
        *is_ascending = *is_ascending && ascends(key, &highest);
    }
    return YES;
}

static Answer
index_old_rows(Aligning *work, Py_ssize_t start)
{
    for (Py_ssize_t i = start; i < Py_SIZE(work->base); i++) {
        PyObject *key = key_of(PyList_GetItem(work->base, i), work->member);
        if (!key || PySet_Contains(work->seen, key)) return UNUSUAL;
        PyObject *index = PyLong_FromSsize_t(i);
        int status = index ? PyDict_SetItem(work->waiting, key, index) : -1;
        Py_XDECREF(index);
        if (status < 0) return FAILED;
    }
    return PyDict_Size(work->waiting) == Py_SIZE(work->base) - start ? YES : UNUSUAL;
}

static Answer
align_by_lookup(Aligning *work, Py_ssize_t target)
{
    PyObject *new = PyList_GetItem(work->draft, target), *key = key_of(new, work->member);
    Answer answer = see(work, key);
    if (answer != YES) return answer;
    PyObject *origin = PyDict_GetItemWithError(work->waiting, key);
    if (!origin) {
        if (append_index(work->origins, ABSENT) == FAILED) return FAILED;
        return append_index(work->added, target);
    }
    PyObject *old = PyList_GetItem(work->base, PyLong_AsSsize_t(origin));
    if (PyList_Append(work->origins, origin) < 0 || PyDict_DelItem(work->waiting, key) < 0) {
        return FAILED;
    }
    answer = same(old, new, 0, 0);
    return answer == NO ? append_index(work->edited, target) : answer;
}

static Answer
align(Aligning *work, PyObject **result)
{
    Py_ssize_t in_place = 0, length = Py_SIZE(work->draft);
    int is_ascending = 1;
    Answer answer = align_in_place(work, &in_place, &is_ascending);
    int is_all_in_place = in_place == length && in_place == Py_SIZE(work->base);
    if (!is_all_in_place || !is_ascending) {
        for (Py_ssize_t i = 0; answer == YES && i < in_place; i++) {
            answer = see(work, key_of(PyList_GetItem(work->draft, i), work->member));
        }
    }
    if (answer == YES && !is_all_in_place) {
        answer = index_old_rows(work, in_place);
        for (Py_ssize_t i = 0; answer == YES && i < length; i++) {
            answer = i < in_place ? append_index(work->origins, i) : align_by_lookup(work, i);
        }
    }
    if (answer != YES) return answer;
    if (!(work->removed = PyDict_Values(work->waiting))) return FAILED;
    PyObject *origins = is_all_in_place ? Py_None : work->origins;
    *result = PyTuple_Pack(4, origins, work->removed, work->added, work->edited);
    return *result ? YES : FAILED;
}

static Answer
align_rows(PyObject *const *arguments, PyObject **result)
{
    Aligning work = {.base = arguments[0], .draft = arguments[1], .member = arguments[2]};
    if (kind_of(work.base) != ARRAY || kind_of(work.draft) != ARRAY) return UNUSUAL;
    if (kind_of(work.member) != STRING) return UNUSUAL;
    int is_ready = (work.origins = PyList_New(0)) && (work.added = PyList_New(0))
                   && (work.edited = PyList_New(0)) && (work.seen = PySet_New(NULL))
                   && (work.waiting = PyDict_New());
    Answer answer = is_ready ? align(&work, result) : FAILED;
    Py_XDECREF(work.origins);
    Py_XDECREF(work.removed);
    Py_XDECREF(work.added);
    Py_XDECREF(work.edited);
    Py_XDECREF(work.seen);
    Py_XDECREF(work.waiting);
    return answer;
}


/* The module. */

typedef Answer (*Walk)(PyObject *const *arguments, PyObject **result);

static PyObject *
run(Walk walk, const char *name, Py_ssize_t wanted, PyObject *const *arguments, Py_ssize_t count)
{
    if (count != wanted) {
        return PyErr_Format(PyExc_TypeError, "%s takes %zd arguments", name, wanted);
    }
    PyObject *result = NULL;
    memset(equal_names, 0, sizeof equal_names); /* Those objects may be gone by now. */
    int was_collecting = PyGC_Disable();
    Answer answer = walk(arguments, &result);
    if (was_collecting) PyGC_Enable();
    if (answer == YES) return result;
    Py_XDECREF(result);
    if (answer == FAILED) return NULL;

    PyObject *twin = PyObject_GetAttrString(twins, name);
    if (!twin) return NULL;
    PyObject *third = count > 2 ? arguments[2] : NULL;
    result = PyObject_CallFunctionObjArgs(twin, arguments[0], arguments[1], third, NULL);
    Py_DECREF(twin);
    return result;
}

#define ENTRY(walk, wanted)                                                                  \
    static PyObject *call_##walk(PyObject *module, PyObject *const *given, Py_ssize_t count) \
    {                                                                                        \
        (void)module;                                                                        \
        return run(walk, #walk, wanted, given, count);                                       \
    }
#define METHOD(walk) {#walk, (PyCFunction)(void (*)(void))call_##walk, METH_FASTCALL, NULL}

ENTRY(equal, 2)
ENTRY(identical, 2)
ENTRY(unequal_indexes, 2)
ENTRY(names_to_compare, 2)
ENTRY(freeze_plain, 2)
ENTRY(align_rows, 3)

static PyMethodDef methods[] = {
    METHOD(equal),
    METHOD(identical),
    METHOD(unequal_indexes),
    METHOD(names_to_compare),
    METHOD(freeze_plain),
    METHOD(align_rows),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "draftwork._values._compiled_loops",
    .m_size = -1,
    .m_methods = methods,
};

PyMODINIT_FUNC
PyInit__compiled_loops(void)
{
    int is_ready = (twins = PyImport_ImportModule("draftwork._values.python_loops"))
                   && (frozen_dict = (PyTypeObject *)PyObject_GetAttrString(twins, "FrozenDict"))
                   && (frozen_list = (PyTypeObject *)PyObject_GetAttrString(twins, "FrozenList"))
                   && (missing = PyObject_GetAttrString(twins, "MISSING"))
                   && (no_arguments = PyTuple_New(0));
    PyObject *module = is_ready ? PyModule_Create(&definition) : NULL;
    if (module && PyModule_AddObjectRef(module, "twins", twins) < 0) Py_CLEAR(module);
    return module;
}

/* Tcl's allocation functions. Extensions call the Tcl_ ones, and the core also calls the Tclp ones directly.
 * Reports name the public function of the same meaning. */
#include "tcl/core.h"
#include "tcl/teardown.h"

static size_t true_size(size_t size)
{
    return size & load_relaxed(&core.size_mask);
}

static COLD void give_up(const char *verb, size_t size, const struct tcl_call *call)
{
    __auto_type tcl_panic = CORE_AS(void(const char *, ...), "Tcl_Panic");
    if (call->file)
        tcl_panic("unable to %s %zu bytes, %s line %d", verb, size, call->file, call->line);
    else
        tcl_panic("unable to %s %zu bytes", verb, size);
}

enum on_failure { PANIC, RETURN_NULL };

static ALWAYS_INLINE void *allocate(size_t size, enum on_failure on_failure, const struct tcl_call *call)
{
    void *result = ck_private_allocate(true_size(size), call);
    if (unlikely(!result) && on_failure == PANIC)
        give_up("alloc", true_size(size), call);
    return result;
}

static ALWAYS_INLINE void *resize(void *pointer, size_t size, enum on_failure on_failure,
                                  const struct tcl_call *call)
{
    void *result = ck_private_resize(pointer, true_size(size), call);
    if (unlikely(!result) && on_failure == PANIC)
        give_up("realloc", true_size(size), call);
    return result;
}

#define REPLACE(name, parameters, arguments, tracked)                                                        \
    INTERPOSE(void *, own_##name, #name, parameters)                                                         \
    {                                                                                                        \
        return core_is_tracked() ? (tracked) : CORE_AS(own_##name, #name)(WITHOUT_PARENTHESES arguments);    \
    }

#define ALLOC(name, shown, on_failure)                                                                       \
    REPLACE(name, (size_t size), (size), allocate(size, on_failure, TCL_CALL(shown, NULL, 0)))
#define REALLOC(name, shown, on_failure)                                                                     \
    REPLACE(name, (void *pointer, size_t size), (pointer, size),                                             \
            resize(pointer, size, on_failure, TCL_CALL(shown, NULL, 0)))
#define LABELLED_ALLOC(name, on_failure)                                                                     \
    REPLACE(name, (size_t size, const char *file, int line), (size, file, line),                             \
            allocate(size, on_failure, TCL_CALL(#name, file, line)))
#define LABELLED_REALLOC(name, on_failure)                                                                   \
    REPLACE(name, (void *pointer, size_t size, const char *file, int line), (pointer, size, file, line),     \
            resize(pointer, size, on_failure, TCL_CALL(#name, file, line)))

ALLOC(Tcl_Alloc, "Tcl_Alloc", PANIC)
ALLOC(Tcl_AttemptAlloc, "Tcl_AttemptAlloc", RETURN_NULL)
ALLOC(TclpAlloc, "Tcl_AttemptAlloc", RETURN_NULL)
REALLOC(Tcl_Realloc, "Tcl_Realloc", PANIC)
REALLOC(Tcl_AttemptRealloc, "Tcl_AttemptRealloc", RETURN_NULL)
REALLOC(TclpRealloc, "Tcl_AttemptRealloc", RETURN_NULL)
LABELLED_ALLOC(Tcl_DbCkalloc, PANIC)
LABELLED_ALLOC(Tcl_AttemptDbCkalloc, RETURN_NULL)
LABELLED_REALLOC(Tcl_DbCkrealloc, PANIC)
LABELLED_REALLOC(Tcl_AttemptDbCkrealloc, RETURN_NULL)

INTERPOSE(void, own_Tcl_Free, "Tcl_Free", (void *pointer))
{
    if (!core_is_tracked())
        CORE_AS(own_Tcl_Free, "Tcl_Free")(pointer);
    else if (pointer)
        ck_private_release(pointer, TCL_CALL("Tcl_Free", NULL, 0));
}

INTERPOSE(void, own_Tcl_DbCkfree, "Tcl_DbCkfree", (void *pointer, const char *file, int line))
{
    /* With TCL_MEM_DEBUG, the null pointer that core_adopt has Tcl free arrives here. */
    if (!pointer)
        return;
    if (core_is_tracked())
        ck_private_release(pointer, TCL_CALL("Tcl_DbCkfree", file, line));
    else
        CORE_AS(own_Tcl_DbCkfree, "Tcl_DbCkfree")(pointer, file, line);
}

INTERPOSE(void, own_TclpFree, "TclpFree", (void *pointer))
{
    /* core_adopt has Tcl free a null pointer, to see whether that arrives here. */
    if (unlikely(!pointer)) {
        if (!load_relaxed(&core.calls_our_free))
            store_relaxed(&core.calls_our_free, true);
    } else if (core_is_tracked()) {
        if (unlikely(is_tearing_down))
            teardown_keep_pointers_in(pointer);
        ck_private_release(pointer, TCL_CALL("Tcl_Free", NULL, 0));
    } else {
        CORE_AS(own_TclpFree, "TclpFree")(pointer);
    }
}

/* A Tcl extension with one command, `probe ACTION`, that uses and misuses Tcl's allocator. */
// flags: -shared -fPIC -DUSE_TCL_STUBS
#include "../opaque.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tcl.h>

/* Without TCL_MEM_DEBUG, tcl.h turns these into nothing. */
#undef Tcl_InitMemory
#undef Tcl_DumpActiveMemory
#undef Tcl_ValidateAllMemory

/* Not in Tcl's library, so not in its stubs. */
int Tcl_DisplayMemory(const char *path) __attribute__((weak));

enum { SIZE = 1001, TOO_MUCH = 1 << 30, THREADS = 4, HANDED_OVER = 2000 };

#define ACTION(name) static SEPARATE void name(Tcl_Interp *interp __attribute__((unused)))

static char *kept;

static void answer(Tcl_Interp *interp, int number)
{
    Tcl_SetObjResult(interp, Tcl_NewIntObj(number));
}

ACTION(every_form)
{
    char *first = ckalloc(SIZE);             /* ALLOC */
    char *second = attemptckalloc(SIZE + 1); /* ATTEMPT */
    memset(first, 'a', SIZE);
    first = ckrealloc(first, SIZE + 2);        /* GROW */
    first = attemptckrealloc(first, SIZE + 3); /* ATTEMPT_GROW */
    int is_whole = first[0] == 'a' && first[SIZE - 1] == 'a';
    ckfree(first);  /* FREE_FIRST */
    ckfree(second); /* FREE_SECOND */
    answer(interp, is_whole);
}

ACTION(edges)
{
    char *empty = ckalloc(0);
    char *from_null = ckrealloc(NULL, 5);
    from_null = ckrealloc(from_null, 0);
    int are_live = empty && from_null && empty != from_null;
    errno = EDOM;
    ckfree(NULL);
    ckfree(empty);
    ckfree(from_null);
    answer(interp, are_live && errno == EDOM);
}

/* The caller of a function with an unsigned int parameter may leave anything in the register's upper half. */
ACTION(dirty_size)
{
    char *(*wide)(size_t) = (char *(*)(size_t))(void (*)(void))OPAQUE(Tcl_Alloc);
    kept = wide((size_t)0xabc << 32 | SIZE);
}

ACTION(huge)
{
    void *(*wide)(size_t) = (void *(*)(size_t))(void (*)(void))OPAQUE(Tcl_AttemptAlloc);
    char *block = wide(((size_t)1 << 32) + 5);
    if (!block) {
        puts("cannot map 4 GiB");
        exit(77);
    }
    ckfree(block);
}

ACTION(overflow)
{
    char *name = ckalloc(11); /* OVERFLOW_ALLOCATED */
    OPAQUE(name)[11] = 0;     /* OVERFLOW_GUILTY */
    ckfree(name);             /* OVERFLOW_FOUND */
    USE(name);
}

ACTION(free_twice)
{
    char *name = ckalloc(11);
    ckfree(name);
    ckfree(name); /* TWICE */
    USE(name);
}

ACTION(to_free)
{
    free(ckalloc(11)); /* TO_FREE */
    USE(0);
}

ACTION(to_realloc)
{
    USE(realloc(ckalloc(11), 12)); /* TO_REALLOC */
}

ACTION(from_malloc)
{
    ckfree(OPAQUE(malloc(11))); /* FROM_MALLOC */
    USE(0);
}

ACTION(grow_from_malloc)
{
    USE(ckrealloc(OPAQUE(malloc(11)), 12)); /* GROW_FROM_MALLOC */
}

ACTION(malloc_to_core)
{
    char *text = OPAQUE(strdup("text"));
#if TCL_MAJOR_VERSION < 9
    Tcl_SetResult(interp, text, TCL_DYNAMIC);
#define HAND_OVER(interp, text) Tcl_ResetResult(interp)
#else
#define HAND_OVER(interp, text) Tcl_SetResult(interp, text, TCL_DYNAMIC)
#endif
    HAND_OVER(interp, text); /* TO_CORE */
    USE(0);
}

ACTION(leak)
{
    USE(ckalloc(SIZE)); /* LEAKED */
}

static void free_only_the_holder(void *holder)
{
    ckfree(holder);
}

ACTION(leak_at_exit)
{
    char **holder = ckalloc(sizeof *holder);
    *holder = ckalloc(SIZE); /* DROPPED */
    Tcl_CreateExitHandler(free_only_the_holder, holder);
}

ACTION(keep)
{
    kept = ckalloc(SIZE); /* KEPT */
}

ACTION(damage)
{
    kept[SIZE] = 0;
}

ACTION(attempt_too_much)
{
    char *old = ckalloc(1);
    *old = 'a';
    answer(interp, !attemptckalloc(TOO_MUCH) && !attemptckrealloc(old, TOO_MUCH) && *old == 'a');
    ckfree(old);
}

ACTION(alloc_too_much)
{
    USE(ckalloc(TOO_MUCH)); /* ALLOC_TOO_MUCH */
}

ACTION(realloc_too_much)
{
    USE(ckrealloc(ckalloc(1), TOO_MUCH)); /* REALLOC_TOO_MUCH */
}

ACTION(validate)
{
    Tcl_ValidateAllMemory("checkpoint", 42);
}

ACTION(dump)
{
    answer(interp, Tcl_DumpActiveMemory(Tcl_GetVar(interp, "path", TCL_GLOBAL_ONLY)));
}

ACTION(display)
{
    answer(interp, Tcl_DisplayMemory(Tcl_GetVar(interp, "path", TCL_GLOBAL_ONLY)));
}

ACTION(init_memory)
{
    Tcl_InitMemory(interp);
}

ACTION(make_safe)
{
#if TCL_MAJOR_VERSION < 9
    Tcl_MakeSafe(interp);
#endif
}

ACTION(memory_info)
{
    Tcl_DString list;
    Tcl_DStringInit(&list);
    /* Tcl 9 has no stub for it. */
    ((void (*)(Tcl_DString *))dlsym(RTLD_DEFAULT, "Tcl_GetMemoryInfo"))(&list);
    Tcl_DStringResult(interp, &list);
}

static Tcl_ThreadCreateType work(void *packets)
{
    Tcl_Interp *interp = Tcl_CreateInterp();
    int status = Tcl_Init(interp);
    for (int i = 0; i < HANDED_OVER; i++)
        ((char **)packets)[i] = ckalloc(i);
    status |= Tcl_Eval(interp, "for {set i 0} {$i < 200} {incr i} {lappend all [memory info]}; memory check");
    Tcl_DeleteInterp(interp);
    Tcl_ExitThread(status);
}

/* Answers how many threads failed. */
ACTION(threads)
{
    static char *packets[THREADS][HANDED_OVER];
    Tcl_ThreadId ids[THREADS];
    int failed = 0;
    for (int i = 0; i < THREADS; i++)
        if (Tcl_CreateThread(&ids[i], work, packets[i], TCL_THREAD_STACK_DEFAULT, TCL_THREAD_JOINABLE))
            abort();
    for (int i = 0; i < THREADS; i++) {
        int status;
        failed += Tcl_JoinThread(ids[i], &status) != TCL_OK || status != TCL_OK;
        for (int j = 0; j < HANDED_OVER; j++)
            ckfree(packets[i][j]);
    }
    answer(interp, failed);
}

static int run_probe(void *unused, Tcl_Interp *interp, int count, Tcl_Obj *const *words)
{
#define TRY(name)                                                                                            \
    if (strcmp(Tcl_GetString(words[count - 1]), #name) == 0)                                                 \
    return name(interp), TCL_OK
    (void)unused;
    TRY(every_form);
    TRY(edges);
    TRY(dirty_size);
    TRY(huge);
    TRY(overflow);
    TRY(free_twice);
    TRY(to_free);
    TRY(to_realloc);
    TRY(from_malloc);
    TRY(grow_from_malloc);
    TRY(malloc_to_core);
    TRY(leak);
    TRY(leak_at_exit);
    TRY(keep);
    TRY(damage);
    TRY(attempt_too_much);
    TRY(alloc_too_much);
    TRY(realloc_too_much);
    TRY(validate);
    TRY(dump);
    TRY(display);
    TRY(init_memory);
    TRY(make_safe);
    TRY(memory_info);
    TRY(threads);
    return TCL_ERROR;
}

int Probe_Init(Tcl_Interp *interp)
{
    if (!Tcl_InitStubs(interp, TCL_VERSION, 0))
        return TCL_ERROR;
    Tcl_CreateObjCommand(interp, "probe", run_probe, NULL, NULL);
    return TCL_OK;
}

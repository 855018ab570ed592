#include "preload/operators.h"

#include "preload/next.h"
#include "preload/route.h"
#include "preload/start.h"
#include "report/log.h"
#include "report/names.h"
#include "stack/module.h"
#include "track/packets/fast_path.h"

#include <stdlib.h>

bool operators_are_replaced(void)
{
    static const char symbols[][40] = {
#define NEW(name, symbol, ...) symbol,
#define DELETE(name, symbol, ...) symbol,
#include "preload/operators.def"
    };
    for (const struct link_map *map = dynamic_first_module(); map; map = map->l_next) {
        struct dynamic_module module = dynamic_module_of(map);
        /* A whole allocator, such as this one, is replaced as a whole. */
        if (dynamic_symbol(&module, "malloc") || module_path_is_runtime(module.path))
            continue;
        for (size_t i = 0; i < COUNT_OF(symbols); i++)
            if (dynamic_symbol(&module, symbols[i]))
                return true;
    }
    return false;
}

/* The runtime's forms call one another, and so reach the program's as the standard says. What they take from
 * malloc is tracked there. NULL if the call is ours to serve. */
#define STAND_ASIDE_FOR(name, symbol)                                                                        \
    (start_heap() && !surroundings.replaces_operators ? NULL                                                 \
                                                      : LOOKED_UP_ONCE(dynamic_anywhere_else, name, symbol))

static any_function *new_handler(void)
{
    any_function *(*get)(void) = dynamic_anywhere_else("_ZSt15get_new_handlerv");
    return get ? get() : NULL;
}

static COLD void handle_failure(void)
{
    any_function *handler = new_handler();
    if (!handler && !(handler = dynamic_anywhere_else("_ZSt17__throw_bad_allocv"))) {
        log_format("new is out of memory, and there is no C++ runtime to throw bad_alloc");
        abort();
    }
    handler();
}

static NOINLINE void *allocate(struct request request, bool throws, const struct registers *caller)
{
    void *pointer;
    struct call call = {.name = allocator_name(request.allocator), .caller = caller};
    while (!(pointer = route_allocate(request, &call)) && throws)
        handle_failure();
    return pointer;
}

static NOINLINE void release(void *pointer, struct claim claim, const struct registers *caller)
{
    route_release(pointer, claim, &(struct call){.name = deallocator_name(claim.family), .caller = caller});
}

#define MAY_BE_FAST(alignment) (!(alignment) && likely(!surroundings.replaces_operators))

/* Only the runtime's own nothrow forms can catch what a new-handler throws. */
#define NEW(name, symbol, allocator, parameters, arguments, alignment, throws)                               \
    EXPORT void *name parameters __asm__(symbol);                                                            \
    static NOINLINE CLEARS_REGISTERS("all-gpr") void *name##_otherwise(WITHOUT_PARENTHESES parameters,       \
                                                                       REGISTER_PARAMETERS)                  \
    {                                                                                                        \
        void *pointer = NULL;                                                                                \
        __typeof__(name) *other = STAND_ASIDE_FOR(name, symbol);                                             \
        if (!other)                                                                                          \
            pointer = allocate((struct request){size, alignment, allocator}, throws, REGISTERS_GIVEN);       \
        if (!other && !pointer && new_handler())                                                             \
            other = dynamic_anywhere_else(symbol);                                                           \
        return other ? other arguments : pointer;                                                            \
    }                                                                                                        \
    CLEARS_REGISTERS("all-gpr") void *name parameters                                                        \
    {                                                                                                        \
        void *pointer = MAY_BE_FAST(alignment) ? fast_allocate(size, allocator, CALLER_REGISTERS) : NULL;    \
        return likely(pointer)                                                                               \
                   ? pointer                                                                                 \
                   : name##_otherwise(WITHOUT_PARENTHESES arguments, REGISTER_ARGUMENTS(CALLER_REGISTERS));  \
    }

#define DELETE(name, symbol, family, parameters, arguments, size, alignment)                                 \
    EXPORT void name parameters __asm__(symbol);                                                             \
    static NOINLINE void name##_otherwise(WITHOUT_PARENTHESES parameters, REGISTER_PARAMETERS)               \
    {                                                                                                        \
        __typeof__(name) *other = STAND_ASIDE_FOR(name, symbol);                                             \
        if (other)                                                                                           \
            other arguments;                                                                                 \
        else                                                                                                 \
            release(pointer, (struct claim){family, size, alignment}, REGISTERS_GIVEN);                      \
    }                                                                                                        \
    void name parameters                                                                                     \
    {                                                                                                        \
        if (!MAY_BE_FAST(alignment) || unlikely(!fast_release(pointer, family, size, CALLER_REGISTERS)))     \
            name##_otherwise(WITHOUT_PARENTHESES arguments, REGISTER_ARGUMENTS(CALLER_REGISTERS));           \
    }

#include "preload/operators.def"

/* Makes a wrapper of each row of calls.def. */
#define UNCHECKED(name) load_loosely(&next_##name)

#include "base/glibc/imports.h"
#include "base/options/options.h"
#include "preload/calls/backports.h"
#include "preload/calls/call_checks.h"
#include "preload/next.h"
#include "stack/module.h"
#include "track/pages/disarming.h"
#include "track/traps/fence_lifting.h"

#include <stdio.h>
#include <sys/socket.h>

/* Programs that were linked before glibc 2.14 ask for a memcpy that is memmove. */
static COLD bool asks_for_old_memcpy(uintptr_t code)
{
    const struct module *module = module_at(code);
    if (!module || !module->link_map)
        return false;
    struct dynamic_module dynamic = dynamic_module_of(module->link_map);
    return imports_have_version(&dynamic, "memcpy", "GLIBC_2.2.5");
}

/* The library also searches the program's strings, for the sake of other calls. */
static ALWAYS_INLINE bool is_own_code(const char *code)
{
    extern INTERNAL const char image_start[] __asm__("__ehdr_start");
    return code >= image_start && code < (const char *)_DYNAMIC;
}

/* The pointer to libc's function starts at a stub that looks it up, so the wrapper needs no test for that. */
#define NEXT_POINTER(type, name, parameters, arguments)                                                      \
    static type first_##name parameters;                                                                     \
    static __typeof__(first_##name) *next_##name = first_##name;                                             \
    static COLD type first_##name parameters                                                                 \
    {                                                                                                        \
        store_relaxed(&next_##name, (__typeof__(next_##name))next_or_backport(#name));                       \
        return next_##name arguments;                                                                        \
    }

/* The exported function saves no register, and ends in a jump either way. */
#define WRAPPER(type, name, parameters, arguments, is_surely_valid)                                          \
    INTERPOSE(type, checked_##name, #name, parameters)                                                       \
    {                                                                                                        \
        const char *const call_name = NULL;                                                                  \
        (void)call_name;                                                                                     \
        if (likely(is_surely_valid))                                                                         \
            return load_loosely(&next_##name) arguments;                                                     \
        return closely_##name arguments;                                                                     \
    }

#define BEFORE_AS(shown, type, name, parameters, arguments, checks)                                          \
    NEXT_POINTER(type, name, parameters, arguments)                                                          \
    static NOINLINE type closely_##name parameters                                                           \
    {                                                                                                        \
        const char *const call_name = shown;                                                                 \
        (void)(checks);                                                                                      \
        if (hidden_bytes_are_shown()) {                                                                      \
            HIDES_BYTES_ON_RETURN;                                                                           \
            return load_loosely(&next_##name) arguments;                                                     \
        }                                                                                                    \
        return load_loosely(&next_##name) arguments;                                                         \
    }                                                                                                        \
    WRAPPER(type, name, parameters, arguments, unlikely(!options.check_calls) || likely(checks))

#define THEN(type, name, parameters, arguments, checks, then)                                                \
    NEXT_POINTER(type, name, parameters, arguments)                                                          \
    static NOINLINE type closely_##name parameters                                                           \
    {                                                                                                        \
        const char *const call_name = #name;                                                                 \
        (void)(checks);                                                                                      \
        if (!options.check_uninitialised && !hidden_bytes_are_shown())                                       \
            return load_loosely(&next_##name) arguments;                                                     \
        HIDES_BYTES_ON_RETURN;                                                                               \
        type result = load_loosely(&next_##name) arguments;                                                  \
        (void)(then);                                                                                        \
        return result;                                                                                       \
    }                                                                                                        \
    WRAPPER(type, name, parameters, arguments,                                                               \
            unlikely(!options.check_calls) || likely(!options.check_uninitialised && (checks)))

#define AND_ROOM(parameters) (WITHOUT_PARENTHESES parameters, size_t room)

#define AROUND(type, name, parameters, arguments, early_checks, pointer, most, checks)                       \
    NEXT_POINTER(type, name, parameters, arguments)                                                          \
    static NOINLINE type closely_##name AND_ROOM(parameters)                                                 \
    {                                                                                                        \
        const char *const call_name = #name;                                                                 \
        HIDES_BYTES_ON_RETURN;                                                                               \
        hidden_bytes_show_behind(pointer);                                                                   \
        (void)(early_checks);                                                                                \
        pointer_checked_later = pointer;                                                                     \
        type result = load_loosely(&next_##name) arguments;                                                  \
        pointer_checked_later = NULL;                                                                        \
        (void)(checks);                                                                                      \
        return result;                                                                                       \
    }                                                                                                        \
    INTERPOSE(type, checked_##name, #name, parameters)                                                       \
    {                                                                                                        \
        const char *const call_name = NULL;                                                                  \
        if (unlikely(!options.check_calls))                                                                  \
            return load_loosely(&next_##name) arguments;                                                     \
        size_t room = room_at(call_name, pointer);                                                           \
        if (times(most, sizeof *(pointer)) <= room && (early_checks))                                        \
            return load_loosely(&next_##name) arguments;                                                     \
        return closely_##name(WITHOUT_PARENTHESES arguments, room);                                          \
    }

#define AFTER(type, name, parameters, arguments, ...)                                                        \
    AROUND(type, name, parameters, arguments, true, __VA_ARGS__)

/* A fortified form aborts if `most` passes its bound, whatever arrives. That is told first, with the
 * packet. */
#define INPUT_FROM(path, shown, bound, type, name, parameters, arguments, pointer, most, count)              \
    NEXT_POINTER(type, name, parameters, arguments)                                                          \
    static NOINLINE type closely_##name parameters                                                           \
    {                                                                                                        \
        const char *const call_name = shown;                                                                 \
        HIDES_BYTES_ON_RETURN;                                                                               \
        if (path)                                                                                            \
            check_path(call_name, path);                                                                     \
        size_t room = access_room(pointer);                                                                  \
        if (options.check_calls && (size_t)(most) > (bound))                                                 \
            fits(call_name, ACCESS_WRITE, pointer, most, room);                                              \
        bool is_lifted = fence_may_be_near(pointer) && fence_lift(pointer, most);                            \
        type result = load_loosely(&next_##name) arguments;                                                  \
        if (options.check_calls)                                                                             \
            fits(call_name, ACCESS_WRITE, pointer, count, room);                                             \
        (void)HAS_SET(pointer, count);                                                                       \
        if (is_lifted)                                                                                       \
            fence_lower(pointer, most, call_name);                                                           \
        return result;                                                                                       \
    }                                                                                                        \
    WRAPPER(type, name, parameters, arguments,                                                               \
            !(path) && !shortcut_is_shared(shortcut_for((uintptr_t)(pointer))) &&                            \
                !options.check_uninitialised)

#define AND_BOUND(parameters) (WITHOUT_PARENTHESES parameters, size_t bound)
#define AND_BOUND_GIVEN(arguments) (WITHOUT_PARENTHESES arguments, bound)

#define BEFORE(type, name, ...) BEFORE_AS(#name, type, name, __VA_ARGS__)
#define BEFORE_AND_CHK(type, name, parameters, arguments, checks)                                            \
    BEFORE_AS(#name, type, name, parameters, arguments, checks)                                              \
    BEFORE_AS(#name, type, __##name##_chk, AND_BOUND(parameters), AND_BOUND_GIVEN(arguments), checks)

#define INPUT_AS(...) INPUT_FROM(NULL, __VA_ARGS__)
#define INPUT(type, name, ...) INPUT_AS(#name, ANY, type, name, __VA_ARGS__)
#define INPUT_FROM_AND_CHK(path, type, name, parameters, arguments, ...)                                     \
    INPUT_FROM(path, #name, ANY, type, name, parameters, arguments, __VA_ARGS__)                             \
    INPUT_FROM(path, #name, bound, type, __##name##_chk, AND_BOUND(parameters), AND_BOUND_GIVEN(arguments),  \
               __VA_ARGS__)
#define INPUT_AND_CHK(...) INPUT_FROM_AND_CHK(NULL, __VA_ARGS__)

#include "preload/calls/calls.def"

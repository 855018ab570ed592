/* The dynamic symbols of loaded modules, read directly. Unlike dlsym this takes no lock, allocates nothing,
 * leaves dlerror alone and works in a signal handler. */
#pragma once

#include "base/compiler.h"

#include <link.h>
#include <stdbool.h>

struct dynamic_module {
    uintptr_t bias;
    const ElfW(Dyn) * entries;
    const char *path;
    const ElfW(Phdr) * headers; /* a link_map does not tell these, so dynamic_module_of gives none */
    size_t header_count;
};

struct link_map *dynamic_first_module(void);
struct link_map *dynamic_own_module(void);
struct dynamic_module dynamic_module_of(const struct link_map *map);

/* The value of the first entry with this tag, as an address or as a number; 0 without one. */
uintptr_t dynamic_address(const struct dynamic_module *module, ElfW(Sxword) tag);
uintptr_t dynamic_number(const struct dynamic_module *module, ElfW(Sxword) tag);

/* The default version of a symbol that the module defines, or NULL. */
ElfW(Sym) * dynamic_symbol(const struct dynamic_module *module, const char *name);
void *dynamic_resolve(const struct dynamic_module *module, const char *name);

/* The first module from `from` on that defines `name`. Without the loader's lock, so only for names that a
 * module loaded at start defines, or before the program has threads. */
const struct link_map *dynamic_definer(const struct link_map *from, const char *name);

/* The definition in the module that this code is in, even where another comes before it. */
void *dynamic_own(const char *name);

/* As dlsym(RTLD_NEXT), within the same bounds. */
void *dynamic_next(const char *name);

/* Whether the address lies within that definition. */
bool dynamic_next_holds(const char *name, uintptr_t address);

/* Asks every module in turn until one says yes. This takes the loader's lock: hold none of ours. */
bool dynamic_any_module(bool (*test)(const struct dynamic_module *module, void *context), void *context);

/* Finds the module that has a segment at this address. Takes the loader's lock. */
bool dynamic_module_at(uintptr_t address, struct dynamic_module *module);

/* Finds a definition in any module but this one, RTLD_LOCAL or not. Takes the loader's lock. */
void *dynamic_anywhere_else(const char *name);

/* Whether the module lists a library whose name starts with `prefix` as needed. */
bool dynamic_needs(const struct dynamic_module *module, const char *prefix);

/* What `find` gives for `name`, as a function with the type of `like`. */
#define LOOKED_UP_ONCE(find, like, name)                                                                     \
    ({                                                                                                       \
        static void *known_;                                                                                 \
        void *found_ = load_relaxed(&known_);                                                                \
        if (unlikely(!found_))                                                                               \
            store_relaxed(&known_, found_ = find(name));                                                     \
        (__typeof__(like) *)found_;                                                                          \
    })

#define NEXT_AS(like, name) LOOKED_UP_ONCE(dynamic_next, like, name)
#define NEXT(function) NEXT_AS(function, #function)

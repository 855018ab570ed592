#include "base/glibc/dynamic.h"
#include "support/harness.h"
#include "support/stacks.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>

static struct dynamic_module module_behind(void *handle)
{
    struct link_map *map;
    ck_assert_int_eq(dlinfo(handle, RTLD_DI_LINKMAP, &map), 0);
    return dynamic_module_of(map);
}

/* Among them a variable, functions chosen by the processor, and some with more than one version. */
static const char *const libc_names[] = {"malloc",   "exit",           "strlen",          "memcpy", "memmove",
                                         "realpath", "pthread_create", "_IO_2_1_stdout_", "glob"};

TEST_EACH(a_lookup_agrees_with_dlsym, libc_names)
{
    void *libc = dlopen(LIBC_SO, RTLD_NOW);
    struct dynamic_module module = module_behind(libc);
    void *expected = dlsym(libc, libc_names[_i]);
    ck_assert_ptr_nonnull(expected);
    ck_assert_ptr_eq(dynamic_resolve(&module, libc_names[_i]), expected);
    ck_assert_ptr_eq(dynamic_next(libc_names[_i]), dlsym(RTLD_NEXT, libc_names[_i]));
}

TEST(a_name_must_match_whole)
{
    ck_assert_ptr_null(dynamic_next("mallo"));
    ck_assert_ptr_null(dynamic_next("mallocs"));
    ck_assert_ptr_null(dynamic_next(""));
}

TEST(a_module_with_only_the_old_hash_table_is_searched_too)
{
    void *plugin = plugin_open();
    struct dynamic_module module = module_behind(plugin);
    ck_assert(dynamic_address(&module, DT_HASH) && !dynamic_address(&module, DT_GNU_HASH));
    ck_assert_ptr_eq(dynamic_resolve(&module, "plugin_travel"), dlsym(plugin, "plugin_travel"));
    ck_assert_ptr_null(dynamic_symbol(&module, "plugin_trave"));
    ck_assert_ptr_null(dynamic_symbol(&module, "__cxa_finalize")); /* used there, but not defined */
}

TEST(a_local_module_is_found_while_it_is_loaded)
{
    ck_assert_ptr_null(dynamic_anywhere_else("plugin_travel"));
    void *plugin = plugin_open();
    ck_assert_ptr_null(dlsym(RTLD_DEFAULT, "plugin_travel"));
    ck_assert_ptr_eq(dynamic_anywhere_else("plugin_travel"), dlsym(plugin, "plugin_travel"));
    dlclose(plugin);
    ck_assert_ptr_null(dynamic_anywhere_else("plugin_travel"));
}

TEST(a_module_is_found_by_an_address_in_it)
{
    void *plugin = plugin_open();
    struct dynamic_module module;
    ck_assert(dynamic_module_at((uintptr_t)dlsym(plugin, "plugin_travel"), &module));
    ck_assert_ptr_eq(module.entries, module_behind(plugin).entries);
    ck_assert(!dynamic_module_at((uintptr_t)&module, &module));
}

TEST(needed_libraries_are_known_by_prefix)
{
    struct dynamic_module own = dynamic_module_of(dynamic_own_module());
    ck_assert(dynamic_needs(&own, "libc.so"));
    ck_assert(!dynamic_needs(&own, "libtcl"));
}

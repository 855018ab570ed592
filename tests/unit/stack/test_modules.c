#include "base/system/process.h"
#include "stack/capture.h"
#include "stack/module.h"
#include "stack/rules.h"
#include "support/harness.h"
#include "support/input.h"
#include "support/stacks.h"

#include <dlfcn.h>
#include <sys/mman.h>

static const char *const disabled[] = {"", "find-object"};

static uintptr_t code_of(void *plugin)
{
    return (uintptr_t)dlsym(plugin, "plugin_travel");
}

TEST_EACH(modules_are_found_with_either_loader_interface, disabled)
{
    set_option("disable", disabled[_i]);
    uintptr_t code = code_of(plugin_open());
    const struct module *plugin = module_at(code);
    Dl_info info;
    ck_assert(plugin && dladdr((void *)code, &info));
    ck_assert_str_eq(plugin->path, plugin_path());
    ck_assert_str_eq(plugin->build_id, PLUGIN_BUILD_ID);
    ck_assert(plugin->bias == (uintptr_t)info.dli_fbase && !plugin->is_runtime && !plugin->is_ours);
    ck_assert(range_holds(plugin->range, plugin->eh_frame_header));
    ck_assert(module_at(code + 1) == plugin && module_by_id(plugin->id) == plugin);

    const struct module *libc = module_at((uintptr_t)dlsym(RTLD_NEXT, "labs"));
    ck_assert(libc->is_runtime && !libc->is_ours);
    const struct module *own = module_at((uintptr_t)code_of);
    ck_assert(own->is_runtime && own->is_ours);
    ck_assert_str_eq(own->path, process_executable());
    ck_assert(!module_at(fenced_pages(1).begin) && !module_at(0) && !module_by_id(NO_MODULE));
}

TEST(the_runtime_is_known_by_file_name)
{
    ck_assert(module_path_is_runtime("/lib/libc.so.6") && module_path_is_runtime("libstdc++.so.6.0.30"));
    ck_assert(!module_path_is_runtime("/lib/libcurl.so.4") && !module_path_is_runtime("/libc.so.6/a.so"));
    ck_assert(range_holds(module_loader_range(), (uintptr_t)dlsym(RTLD_NEXT, "__tls_get_addr")));
}

static void unload(void *plugin)
{
    ck_assert_int_eq(dlclose(plugin), 0);
    stack_note_loader_free(plugin); /* glibc's handle is the link map */
}

TEST(an_unloaded_module_loses_its_rules_and_keeps_its_name)
{
    stack_capture_start();
    void *plugin = plugin_open();
    uintptr_t code = code_of(plugin);
    unsigned id = rule_for(code).module;
    ck_assert(id != NO_MODULE && !module_note_loader_free(&id));
    unload(plugin);
    ck_assert(!module_at(code) && rule_for(code).base == BASE_UNKNOWN);
    ck_assert_str_eq(module_by_id(id)->path, plugin_path());

    uintptr_t again = code_of(plugin_open());
    ck_assert(rule_for(again).base == BASE_FROM_SP && (rule_for(again).module == id) == (again == code));
}

static const struct stack *stack_at(uintptr_t code)
{
    struct stack_draft draft = {.frame_count = 1, .pcs = {code}, .modules = {module_at(code)->id}};
    return depot_intern(&draft);
}

TEST(a_stack_has_one_hash_wherever_its_module_is_loaded)
{
    stack_capture_start();
    void *plugin = plugin_open();
    const struct stack *first = stack_at(code_of(plugin));
    void *old_page = (void *)round_down(first->pcs[0], page_size());
    unload(plugin);
    ck_assert_ptr_eq(mmap(old_page, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), old_page);
    const struct stack *second = stack_at(code_of(plugin_open()));
    ck_assert_uint_ne(first->pcs[0], second->pcs[0]);
    ck_assert_uint_eq(stack_hash(first), stack_hash(second));
}

/* libc has every kind of frame, and enough addresses to make the cache grow and collide. */
TEST(packed_and_cached_rules_say_what_the_rows_of_libc_say)
{
    const struct module *libc = module_at((uintptr_t)dlsym(RTLD_NEXT, "labs"));
    unsigned usable = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (uintptr_t pc = libc->range.begin; pc < libc->range.end; pc += 29) {
            struct frame_row row = {.base = BASE_UNKNOWN};
            eh_frame_find(libc->range, libc->eh_frame_header, pc, &row);
            struct rule rule = rule_for(pc);
            EXPECT(rule.module == libc->id && rule.is_runtime);
            /* longjmp and its kin keep the return address in a buffer, too far away for a rule. */
            if (row.base == BASE_UNKNOWN || (rule.base == BASE_UNKNOWN && row.return_address.offset > 0))
                continue;
            EXPECT_THAT(rule.base == row.base, "at %lx", pc - libc->bias);
            EXPECT(rule.base_words * WORD == row.base_offset && rule_fp_offset(rule) == row.fp.offset);
            EXPECT(rule.fp_save == row.fp.rule && rule.return_save == row.return_address.rule);
            EXPECT(rule_return_offset(rule) == row.return_address.offset);
            usable++;
        }
    }
    ck_assert_uint_gt(usable, 10000);
}

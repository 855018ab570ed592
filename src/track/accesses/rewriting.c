#include "track/accesses/rewriting.h"

#include "base/containers/array.h"
#include "base/glibc/dynamic.h"
#include "base/options/options.h"
#include "base/protocols/verdict.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "base/text/glob.h"
#include "report/log.h"
#include "report/unchecked_code.h"
#include "track/accesses/installation.h"
#include "track/accesses/rewriter_client.h"
#include "track/accesses/stub_entry.h"
#include "track/packets/own_malloc.h"
#include "track/packets/schedule.h"

#include <errno.h>
#include <string.h>

#pragma weak _r_debug

/* Calls of the C library are checked at their wrappers. */
#define SPARED_MODULES                                                                                       \
    "libc.so*,libc-2.*,ld-linux*,libm.so*,libmvec.so*,libpthread.so*,libdl.so*,librt.so*,linux-vdso.so*,"    \
    "libckalloc.so*,libckalloc-tcl.so*"

struct seen_module {
    const struct link_map *map;
    struct dl_phdr_info segments;
    struct copy *copy; /* NULL if it is not rewritten */
};

/* Under LOCK_REWRITING. */
static struct {
    ARRAY_OF(struct seen_module);
} seen;
static unsigned long long loads_seen;
static bool is_rewriting;

/* Set by ckalloc-gdb.py. gdb puts such a breakpoint into a new module only after its patches would be
 * there. */
EXPORT volatile bool ck_debugger_has_pending_breakpoint;

struct round {
    struct rewriter_client client;
    const struct link_map *map; /* the last one visited */
    unsigned long long loads;
    const char *problem, *path; /* of the first module that could not be rewritten */
};

static const char *path_of(const struct link_map *map)
{
    return map->l_name[0] ? map->l_name : process_executable();
}

static struct seen_module *find_seen(const void *map)
{
    for (size_t i = 0; i < seen.count; i++)
        if (seen.items[i].map == map)
            return &seen.items[i];
    return NULL;
}

static struct copy *rewrite(struct round *round, const struct dl_phdr_info *module, const char *path)
{
    struct dynamic_module dynamic = dynamic_module_of(round->map);
    const char *problem = "the loader changes its code";
    struct copy_header header;
    struct copy *copy = NULL;
    if (loads_seen && ck_debugger_has_pending_breakpoint) {
        problem = "a debugger may have a breakpoint for it";
    } else if (!(dynamic_number(&dynamic, DT_FLAGS) & DF_TEXTREL)) {
        int file = rewriter_get_copy(&round->client, module, path, &header, &problem);
        if (file >= 0 && header.reads_own_text)
            problem = "it reads its own code";
        else if (file >= 0)
            copy = copy_install(module, file, &header, &problem);
        sys_close(file);
    }
    if (copy && header.unchecked_count)
        unchecked_code_note_functions(path, header.unchecked_count, header.first_unchecked);
    if (!copy)
        unchecked_code_note_module(path, problem);
    if (!copy && !round->problem) {
        round->problem = problem;
        round->path = path;
    }
    return copy;
}

static int visit(struct dl_phdr_info *module, size_t size, void *context)
{
    (void)size;
    struct round *round = context;
    round->loads = module->dlpi_adds;
    if (round->loads == loads_seen)
        return 1;
    while (round->map && round->map->l_name != module->dlpi_name)
        round->map = round->map->l_next;
    if (!round->map || find_seen(round->map) || !array_reserve(&seen, 1))
        return 0;
    const char *path = path_of(round->map);
    struct copy *copy =
        glob_list_matches(SPARED_MODULES, base_name(path)) ? NULL : rewrite(round, module, path);
    seen.items[seen.count++] = (struct seen_module){round->map, *module, copy};
    return 0;
}

static void fall_back_to_pages(const char *path, const char *problem)
{
    static bool has_fallen_back;
    if (__atomic_exchange_n(&has_fallen_back, true, __ATOMIC_RELAXED))
        return;
    store_relaxed(&options.pages, options.pages ? options.pages : PAGES_HIGH);
    schedule_update();
    char space[256];
    struct text line = TEXT_IN(space);
    text_add(&line, NOT_REWRITTEN_OPENING);
    text_add_escaped(&line, base_name(path), KEEP_BLANKS);
    text_format(&line, ": %s; each packet gets a page instead", problem);
    log_lines(&line);
    text_release(&line);
}

/* The loader's own lock keeps the modules in place meanwhile. */
static void rewrite_new_modules(void)
{
    struct round round = {.client = REWRITER_CLIENT, .map = dynamic_first_module()};
    lock_take(LOCK_REWRITING);
    dl_iterate_phdr(visit, &round);
    loads_seen = round.loads;
    rewriter_client_close(&round.client);
    if (round.problem)
        fall_back_to_pages(round.path, round.problem);
    lock_release(LOCK_REWRITING);
}

void rewriting_start(void)
{
    if (!options.check_accesses)
        return;
    const char *obstacle = !stub_entry_works()  ? "that takes an x86-64 processor"
                           : !rewriter_locate() ? "the ckalloc command is not beside the library"
                                                : NULL;
    if (obstacle) {
        options.check_accesses = options.check_uninitialised = false;
        unchecked_code_note_module(process_executable(), obstacle);
        fall_back_to_pages(process_executable(), obstacle);
        return;
    }
    is_rewriting = true;
    rewrite_new_modules();
}

void rewriting_note_loader_allocation(void)
{
    if (!is_rewriting || locks_held || load_relaxed(&_r_debug.r_state) != RT_ADD)
        return;
    int saved_errno = errno;
    rewrite_new_modules();
    errno = saved_errno;
}

void rewriting_note_loader_free(const void *block)
{
    if (!is_rewriting || locks_held)
        return;
    lock_take(LOCK_REWRITING);
    struct seen_module *module = find_seen(block);
    if (module && module->copy)
        copy_unmap(module->copy);
    if (module)
        *module = seen.items[--seen.count];
    lock_release(LOCK_REWRITING);
}

static void withdraw_from(struct range range, const char *problem)
{
    lock_take(LOCK_REWRITING);
    for (struct seen_module *module = seen.items; module < seen.items + seen.count; module++) {
        if (!module->copy || module->copy->is_withdrawn || !copy_text_overlaps(module->copy, range))
            continue;
        copy_withdraw(&module->segments);
        store_release(&module->copy->is_withdrawn, true);
        own_malloc_divert(); /* its jumps went with the patches */
        unchecked_code_note_module(path_of(module->map), problem);
        fall_back_to_pages(path_of(module->map), problem);
    }
    lock_release(LOCK_REWRITING);
}

void rewriting_withdraw_from(struct range range)
{
    if (is_rewriting && !locks_held && copies_overlap_text(range))
        withdraw_from(range, "the program changes its code");
}

/* For ckalloc-gdb.py: breakpoints and steps need the code where the debug information has it. */
EXPORT int ck_debugger_withdraw(uintptr_t begin, uintptr_t end);

int ck_debugger_withdraw(uintptr_t begin, uintptr_t end)
{
    if (locks_held)
        return false;
    withdraw_from((struct range){begin, end}, "a debugger needs its code as it was");
    return true;
}

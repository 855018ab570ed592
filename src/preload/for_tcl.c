#include "preload/for_tcl.h"

#include "base/glibc/dynamic.h"
#include "base/system/lock.h"
#include "base/text/quoting.h"
#include "control/memory_command.h"
#include "preload/route.h"
#include "preload/start.h"
#include "report/log.h"
#include "track/faults/validate.h"
#include "track/packets/fast_path.h"

#include <dlfcn.h>
#include <errno.h>

#define CALL_FROM(tcl)                                                                                       \
    (&(struct call){.name = (tcl)->name, .caller = (tcl)->caller, .file = (tcl)->file, .line = (tcl)->line})

void for_tcl_keep_quiet_until_used(void)
{
    bool has_tcl_preload = false;
    for (const struct link_map *map = dynamic_first_module(); map; map = map->l_next) {
        struct dynamic_module module = dynamic_module_of(map);
        if (dynamic_symbol(&module, TCL_IDENTIFYING_FUNCTION))
            return;
        if (dynamic_symbol(&module, "Tcl_DisplayMemory"))
            has_tcl_preload = true;
        else if (dynamic_needs(&module, "libckalloc"))
            return;
    }
    log_set_quiet(has_tcl_preload);
}

bool ck_private_adopt_tcl(const char *path, const char *obstacle)
{
    static bool obstacle_told;
    int saved_errno = errno;
    bool is_tracked = start_heap();
    /* The addresses of Tcl's functions are kept, and its variables are what keeps its packets reachable. */
    unsigned before = own_work_begin();
    dlopen(path, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
    own_work_end(before);
    log_set_quiet(false);
    if (is_tracked && obstacle)
        log_once(&obstacle_told, "Tcl's allocator is not tracked, only malloc: %s %s", base_name(path),
                 obstacle);
    errno = saved_errno;
    return is_tracked && !obstacle;
}

static NOINLINE void *allocate_slowly(size_t size, const struct tcl_call *call)
{
    return route_allocate((struct request){size, 0, BY_TCL_ALLOC}, CALL_FROM(call));
}

static NOINLINE void release_slowly(void *pointer, const struct tcl_call *call)
{
    route_release(pointer, (struct claim){FAMILY_TCL, ANY_SIZE, ANY_ALIGNMENT}, CALL_FROM(call));
}

void *ck_private_allocate(size_t size, const struct tcl_call *call)
{
    void *pointer = call->file ? NULL : fast_allocate(size, BY_TCL_ALLOC, call->caller);
    return likely(pointer) ? pointer : allocate_slowly(size, call);
}

void *ck_private_resize(void *pointer, size_t size, const struct tcl_call *call)
{
    return route_resize(pointer, (struct request){size, 0, BY_TCL_REALLOC}, CALL_FROM(call));
}

void ck_private_release(void *pointer, const struct tcl_call *call)
{
    if (unlikely(call->file || !fast_release(pointer, FAMILY_TCL, ANY_SIZE, call->caller)))
        release_slowly(pointer, call);
}

ptrdiff_t ck_private_bytes_left(uintptr_t address)
{
    struct packet packet;
    bool is_inside =
        packet_at(address, &packet) && packet_is_live(&packet) && address - packet.start <= packet.size;
    return is_inside ? (ptrdiff_t)(packet_end(&packet) - address) : -1;
}

void ck_private_validate(const struct tcl_call *call)
{
    if (!locks_held)
        validate_all(CALL_FROM(call));
}

bool ck_private_command_form(size_t index, struct command_form *form)
{
    return command_form_at(index, form);
}

enum control_status ck_private_command(const char *const *words, size_t count, const struct tcl_call *call,
                                       answer_receiver *receive, void *context)
{
    char line_space[256];
    char answer_space[512];
    struct text line = TEXT_IN(line_space);
    struct text answer = TEXT_IN(answer_space);
    for (size_t i = 0; i < count; i++) {
        text_add_char(&line, ' ');
        add_quoted(&line, words[i]);
    }
    enum control_status status = CONTROL_REFUSED;
    if (line.cut)
        text_add(&answer, "out of memory\n");
    else
        status = memory_command_run(text_string(&line), &(struct asker){.call = CALL_FROM(call)}, &answer);
    receive(context, text_string(&answer), answer.length);
    text_release(&line);
    text_release(&answer);
    return status;
}

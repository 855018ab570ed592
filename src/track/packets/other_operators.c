#include "track/packets/other_operators.h"

#include "base/glibc/imports.h"
#include "base/text/slice.h"
#include "stack/frames.h"

#include <string.h>

enum verdict { NOT_JUDGED, HAS_NONE, MAY_HAVE_OWN };

static uint8_t verdicts[MOST_MODULES] SPARSE;

static bool mentions(const struct dynamic_module *module, const char *symbol_start)
{
    const void *names = (const void *)dynamic_address(module, DT_STRTAB);
    return memmem(names, dynamic_number(module, DT_STRSZ), symbol_start, strlen(symbol_start));
}

/* A C++ runtime that was linked in brings the name of the type that its new throws, stripped or not. */
static bool contains_runtime(const struct module *module)
{
    static const char type_name[] = "St9bad_alloc";
    const ElfW(Ehdr) *elf = (const ElfW(Ehdr) *)module->range.begin;
    if (memcmp(elf->e_ident, ELFMAG, SELFMAG) != 0)
        return false;
    const ElfW(Phdr) *headers = (const ElfW(Phdr) *)(module->range.begin + elf->e_phoff);
    for (const ElfW(Phdr) *header = headers; header < headers + elf->e_phnum; header++)
        if (header->p_type == PT_LOAD && (header->p_flags & (PF_R | PF_W)) == PF_R &&
            memmem((const void *)(module->bias + header->p_vaddr), header->p_filesz, type_name,
                   sizeof type_name))
            return true;
    return false;
}

/* A plugin that was loaded with RTLD_DEEPBIND gets the C++ runtime's delete rather than ours. */
static void note_runtime_delete(const struct import *import, void *verdict)
{
    const struct module *bound =
        strncmp(import->name, "_Zd", strlen("_Zd")) == 0 ? module_at(*import->slot) : NULL;
    if (bound && bound->is_runtime && !bound->is_ours)
        store_relaxed((uint8_t *)verdict, MAY_HAVE_OWN);
}

static bool may_have_own(const struct dynamic_module *dynamic, void *unused)
{
    (void)unused;
    const struct module *module = module_at((uintptr_t)dynamic->entries);
    if (!module || module->is_runtime || dynamic_symbol(dynamic, "malloc"))
        return false;
    if (!load_relaxed(&verdicts[module->id])) {
        bool defines = dynamic_symbol(dynamic, "_Znwm") || dynamic_symbol(dynamic, "_ZdlPv");
        bool imports = mentions(dynamic, "_Znw") || mentions(dynamic, "_ZdlPv");
        store_relaxed(&verdicts[module->id],
                      defines || (!imports && contains_runtime(module)) ? MAY_HAVE_OWN : HAS_NONE);
    }
    if (load_relaxed(&verdicts[module->id]) == HAS_NONE)
        imports_visit(dynamic, note_runtime_delete, &verdicts[module->id]);
    return load_relaxed(&verdicts[module->id]) == MAY_HAVE_OWN;
}

static bool is_named_as_operator(const struct stack *stack, unsigned index)
{
    struct frame frame;
    struct frame_walk walk = frames_of(stack, FRAMES_ALL);
    for (walk.index = index, walk.end = index + 1; frames_next(&walk, &frame);) {
        struct slice function = slice_of(frame.symbol.function);
        if (slice_take_prefix(&function, "operator new") || slice_take_prefix(&function, "operator delete"))
            return true;
    }
    return false;
}

static bool called_from_operator(const struct stack *stack)
{
    for (unsigned i = 0; i < stack->frame_count; i++) {
        const struct module *module = module_by_id(stack_modules(stack)[i]);
        if (!module || module->is_ours)
            continue;
        const struct link_map *map = load_acquire(&module->link_map);
        struct dynamic_module dynamic = map ? dynamic_module_of(map) : (struct dynamic_module){0};
        return dynamic_symbol(&dynamic, "_Znwm") || may_have_own(&dynamic, NULL) ||
               is_named_as_operator(stack, i);
    }
    return false;
}

bool other_new_may_have_allocated(const struct stack *stack)
{
    return called_from_operator(stack);
}

/* A delete is one jump to free, and a virtual destructor ends in a jump to delete. So the module that it is
 * in may be nowhere on the stack. */
bool other_delete_may_have_freed(const struct stack *stack)
{
    static bool is_known;
    if (!load_relaxed(&is_known) && dynamic_any_module(may_have_own, NULL))
        store_relaxed(&is_known, true);
    return load_relaxed(&is_known) || called_from_operator(stack);
}

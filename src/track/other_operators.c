#include "track/other_operators.h"

#include "base/dynamic.h"
#include "base/slice.h"
#include "stack/frames.h"

#include <string.h>

enum verdict { NOT_JUDGED, HAS_NONE, MAY_HAVE_OWN };

static uint8_t verdicts[MOST_MODULES];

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

/* A private delete is one jump to free and leaves no frame, so the module as a whole is judged. */
static enum verdict judge(const struct module *module)
{
    const struct link_map *map = load_acquire(&module->link_map);
    if (!map)
        return NOT_JUDGED;
    struct dynamic_module dynamic = dynamic_module_of(map);
    if (dynamic_symbol(&dynamic, "_Znwm") || dynamic_symbol(&dynamic, "_ZdlPv"))
        return MAY_HAVE_OWN;
    if (mentions(&dynamic, "_Zn") || mentions(&dynamic, "_ZdlPv") || mentions(&dynamic, "_ZdaPv"))
        return HAS_NONE;
    bool is_cxx_library = map != dynamic_first_module() &&
                          (dynamic_needs(&dynamic, "libstdc++.") || dynamic_needs(&dynamic, "libc++."));
    return is_cxx_library || contains_runtime(module) ? MAY_HAVE_OWN : HAS_NONE;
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

bool other_operator_may_have_called(const struct stack *stack)
{
    for (unsigned i = 0; i < stack->frame_count; i++) {
        const struct module *module = module_by_id(stack_modules(stack)[i]);
        if (!module)
            break;
        if (module->is_ours)
            continue;
        if (!load_relaxed(&verdicts[module->id]))
            store_relaxed(&verdicts[module->id], judge(module));
        return load_relaxed(&verdicts[module->id]) == MAY_HAVE_OWN || is_named_as_operator(stack, i);
    }
    return false;
}

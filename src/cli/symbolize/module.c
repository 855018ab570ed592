#include "cli/symbolize/module.h"

#include "cli/common/allocate.h"
#include "cli/symbolize/debug_info.h"
#include "cli/symbolize/elf_module.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* From the C++ runtime, whose header is not C. */
char *cxa_demangle(const char *name, char *buffer, size_t *length, int *status) __asm__("__cxa_demangle");

struct module {
    struct module *next;
    char *path, *build_id;
    struct elf_module elf;
    struct range_table units;
};

static struct module *modules;

struct module *module_get(const char *path, const char *build_id)
{
    const char *id = build_id ? build_id : "";
    for (struct module *module = modules; module; module = module->next)
        if (strcmp(module->path, path) == 0 && strcmp(module->build_id, id) == 0)
            return module;
    struct module *module = needed(calloc(1, sizeof *module));
    module->path = needed(strdup(path));
    module->build_id = needed(strdup(id));
    module->next = modules;
    modules = module;
    module->elf = elf_module_open(path, build_id);
    if (module->elf.dwarf)
        debug_info_read_units(module->elf.dwarf, &module->units);
    return module;
}

const char *module_problem(const struct module *module)
{
    return module->elf.problem;
}

static bool is_mangled(const char *name)
{
    return name && strncmp(name, "_Z", 2) == 0;
}

/* `symbol` is the symbol table's name for the frame, or NULL. */
static void set_names(struct source_frame *frame, const struct debug_frame *known, const char *symbol)
{
    /* gcc states no linkage name for a static function, and libc's are internal aliases. */
    const char *linkage = known->linkage_name ? known->linkage_name : known->name;
    size_t length = linkage ? strlen(linkage) : 0;
    if (symbol && !is_mangled(linkage)) {
        linkage = symbol;
        length = 1 + strcspn(symbol + 1, known->name || is_mangled(symbol) ? ".@" : "@"); /* as f.cold */
    }
    char *whole = needed(strndup(linkage ? linkage : "", length));
    char *demangled = is_mangled(whole) ? cxa_demangle(whole, NULL, NULL, NULL) : NULL;
    const char *plain = known->name ? known->name : whole;
    snprintf(frame->linkage_name, sizeof frame->linkage_name, "%s", whole);
    snprintf(frame->function, sizeof frame->function, "%s", demangled ? demangled : plain);
    free(demangled);
    free(whole);
}

/* Takes out each `.` and `folder/..`, which builds outside the source folder leave in every path. */
static char *without_detours(const char *path)
{
    char *tidy = needed(strdup(path));
    char *root = tidy + (*path == '/');
    char *end = root;
    size_t removable = 0;
    for (size_t length; *(path += strspn(path, "/")); path += length) {
        length = strcspn(path, "/");
        bool up = length == 2 && strncmp(path, "..", 2) == 0;
        if (up && removable) {
            char *slash = memrchr(root, '/', end - root);
            end = slash ? slash : root;
            removable--;
        } else if (length != 1 || *path != '.') {
            if (end > root)
                *end++ = '/';
            end = mempcpy(end, path, length);
            removable += !up;
        }
    }
    *end = '\0';
    return tidy;
}

static void set_place(struct source_frame *frame, const struct debug_frame *known)
{
    const char *file = known->file ? known->file : "";
    const char *folder = known->folder ? known->folder : "";
    /* libdw has already put the folder before some files, even a relative folder. */
    size_t length = strlen(folder);
    bool whole = !*file || *file == '/' || !length || (!strncmp(file, folder, length) && file[length] == '/');
    char *path = whole ? formatted("%s", file) : formatted("%s/%s", folder, file);
    char *tidy = without_detours(path);
    bool through_link = strstr(path, "/../") && access(tidy, F_OK) != 0 && access(path, F_OK) == 0;
    snprintf(frame->file, sizeof frame->file, "%s", through_link ? path : tidy);
    frame->line = *file ? known->line : 0;
    free(tidy);
    free(path);
}

size_t module_visit_frames(struct module *module, uint64_t address,
                           void (*visit)(const struct source_frame *frame))
{
    struct debug_frame known[SYMBOL_MOST_INLINED];
    size_t count = debug_info_frames(&module->units, address, known);
    const char *symbol = range_table_find(&module->elf.functions, address);
    if (!count && symbol)
        known[count++] = (struct debug_frame){0};
    for (size_t i = 0; i < count; i++) {
        struct source_frame frame;
        set_names(&frame, &known[i], i + 1 == count ? symbol : NULL);
        set_place(&frame, &known[i]);
        visit(&frame);
    }
    return count;
}

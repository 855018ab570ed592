#include "cli/symbolize/module_lookup.h"

#include "cli/common/xalloc.h"
#include "cli/symbolize/debug_info.h"
#include "cli/symbolize/elf_module.h"
#include "cli/symbolize/variables.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* From libiberty, whose header distributions keep in different places. */
char *cplus_demangle_v3(const char *name, int options);
char *rust_demangle(const char *name, int options);
enum { DEMANGLE_PARAMETERS = 1 };

struct module {
    struct module *next;
    char *path, *build_id;
    struct elf_module elf;
    struct debug_info debug_info;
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
        module->debug_info = debug_info_read(module->elf.dwarf);
    return module;
}

const char *module_problem(const struct module *module)
{
    return module->elf.problem;
}

bool module_has_names(const struct module *module)
{
    return module->elf.functions.count || module->debug_info.unit_count;
}

static bool is_mangled(const char *name)
{
    return name && name[0] == '_' && (name[1] == 'Z' || (name[1] == 'R' && isupper((unsigned char)name[2])));
}

/* Leaves out a version, and what a compiler adds to a function's parts and copies, as in f.cold. */
static size_t length_without_suffix(const char *symbol, bool in_debug_info)
{
    /* Rust's legacy names have dots of their own, before the hash that ends them. */
    const char *from = symbol + 1;
    for (const char *hash = symbol; is_mangled(symbol) && (hash = strstr(hash + 1, "17h"));)
        if (strspn(hash + 3, "0123456789abcdef") == 16 && hash[19] == 'E')
            from = hash;
    return from - symbol + strcspn(from, in_debug_info || is_mangled(symbol) ? ".@" : "@");
}

/* Rust goes first, as its legacy names are also valid C++ ones. */
static char *demangle(const char *name)
{
    char *rust = rust_demangle(name, 0);
    return rust ? rust : cplus_demangle_v3(name, DEMANGLE_PARAMETERS);
}

/* `symbol` is the symbol table's name for the frame, or NULL. */
static void set_names(struct source_frame *frame, const struct debug_frame *known, const char *symbol)
{
    /* gcc states no linkage name for a static function, and libc's are internal aliases. */
    const char *linkage = known->linkage_name ? known->linkage_name : known->name;
    size_t length = linkage ? strlen(linkage) : 0;
    if (symbol && !is_mangled(linkage)) {
        linkage = symbol;
        length = length_without_suffix(symbol, known->name);
    }
    char *whole = needed(strndup(linkage ? linkage : "", length));
    char *demangled = is_mangled(whole) ? demangle(whole) : NULL;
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

static void set_line(struct source_frame *frame, const struct debug_frame *known)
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

struct source_frames module_frames(struct module *module, uint64_t address)
{
    struct debug_frame known[SYMBOL_MOST_INLINED];
    size_t count = debug_info_frames(&module->debug_info, address, known);
    const char *symbol = elf_module_symbol(&module->elf, address);
    if (!count && symbol)
        known[count++] = (struct debug_frame){0};
    struct source_frames frames = {needed(reallocarray(NULL, count + 1, sizeof *frames.items)), count};
    for (size_t i = 0; i < count; i++) {
        set_names(&frames.items[i], &known[i], i + 1 == count ? symbol : NULL);
        set_line(&frames.items[i], &known[i]);
    }
    return frames;
}

bool module_answer(struct module *module, uint64_t address, const char *question, struct text *name)
{
    Dwarf_Die *function = debug_info_function(&module->debug_info, address);
    uint64_t a, b, c;
    bool is_variable = sscanf(question, SYMBOL_VARIABLE ",%lx,%lx,%lx", &a, &b, &c) == 3;
    if (!is_variable && sscanf(question, SYMBOL_MEMBER ",%lx,%lx", &a, &b) != 2)
        return false;
    if (function && is_variable)
        variables_name_in_frame(function, address, (struct frame_offsets){(int64_t)a, (int64_t)b, (int64_t)c},
                                name);
    else if (function)
        variables_name_in_packet(function, address, a, b, name);
    return true;
}

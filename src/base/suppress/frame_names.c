#include "base/suppress/frame_names.h"

#include "base/glibc/dynamic.h"
#include "base/system/sys.h"
#include "base/text/glob.h"

#include <string.h>

#define VALGRIND_PRELOAD "/usr/libexec/valgrind/vgpreload_memcheck-amd64-linux.so"

enum { LONGEST_NAME = 160 };

/* Empty if it does not fit. */
static const char *terminated(struct slice name, char space[LONGEST_NAME])
{
    size_t length = name.length < LONGEST_NAME ? name.length : 0;
    memcpy(space, name.bytes, length);
    space[length] = '\0';
    return space;
}

static bool are_same(struct slice a, struct slice b)
{
    return a.length && a.length == b.length && memcmp(a.bytes, b.bytes, a.length) == 0;
}

static struct slice before(struct slice name, const char *mark)
{
    const char *at = name.length ? memmem(name.bytes + 1, name.length - 1, mark, strlen(mark)) : NULL;
    return (struct slice){name.bytes, at ? (size_t)(at - name.bytes) : name.length};
}

struct slice runtime_name_stem(struct slice name)
{
    static const char prefixes[][12] = {"_",       "GI_",     "libc_",    "IO_new_", "IO_",
                                        "isoc99_", "isoc23_", "checked_", "own_"};
    static const char tails[][12] = {"@",    ".",    "_chk",  "_internal", "_2_",
                                     "_sse", "_avx", "_evex", "_erms",     "_generic"};
    for (size_t i = 0; i < COUNT_OF(prefixes);)
        i = slice_take_prefix(&name, prefixes[i]) ? 0 : i + 1;
    for (size_t i = 0; i < COUNT_OF(tails); i++)
        name = before(name, tails[i]);
    while (name.length && name.bytes[name.length - 1] >= '0' && name.bytes[name.length - 1] <= '9')
        name.length--;
    return name;
}

/* Some share their code, and Valgrind shows whichever symbol it likes. */
static struct slice family_stem(struct slice name)
{
    static const char twins[][2][12] = {{"memmove", "memcpy"}, {"bcopy", "memcpy"},   {"bcmp", "memcmp"},
                                        {"index", "strchr"},   {"rindex", "strrchr"}, {"cfree", "free"}};
    name = runtime_name_stem(name);
    for (size_t i = 0; i < COUNT_OF(twins); i++)
        if (slice_is(name, twins[i][0]))
            return slice_of(twins[i][1]);
    if (before(name, "printf").length < name.length)
        slice_take_prefix(&name, "v");
    return name;
}

static bool means_runtime_function(struct slice glob, const char *function)
{
    char space[LONGEST_NAME];
    struct slice name = slice_of(function);
    return are_same(family_stem(glob), family_stem(name)) ||
           (name.length && glob_matches(glob, terminated(runtime_name_stem(name), space)));
}

/* push_back for std::vector<int>::push_back(int const&), as Valgrind names an inlined function. */
static struct slice unqualified_name(struct slice name)
{
    struct slice last = {name.bytes, 0};
    int depth = 0;
    for (const char *at = name.bytes, *end = at + name.length; at < end; at++) {
        struct slice rest = {at, end - at};
        if (!depth && at == last.bytes && slice_take_prefix(&rest, "operator"))
            return (struct slice){at, strlen("operator")};
        if (!depth && (*at == ':' || (*at == ' ' && at[-1] != ')')))
            last = (struct slice){at + 1, 0};
        depth += (*at == '<' || *at == '(' || *at == '[' || *at == '{') -
                 (*at == '>' || *at == ')' || *at == ']' || *at == '}');
        if (!depth && at == last.bytes + last.length)
            last.length++;
    }
    return last;
}

/* A constructor or destructor has several symbols, which differ in one digit. */
static bool are_variants(struct slice glob, const char *symbol)
{
    if (strlen(symbol) != glob.length || strncmp(symbol, "_ZN", 3) != 0)
        return false;
    size_t at = 0;
    while (at < glob.length && glob.bytes[at] == symbol[at])
        at++;
    return at > 3 && at + 1 < glob.length && (symbol[at - 1] == 'C' || symbol[at - 1] == 'D') &&
           symbol[at] >= '0' && symbol[at] <= '5' &&
           memcmp(glob.bytes + at + 1, symbol + at + 1, glob.length - at - 1) == 0;
}

static bool has_name(struct slice glob, const struct frame_view *frame)
{
    return glob_matches(glob, frame->function[0] ? frame->function : "???") ||
           (frame->linkage_name[0] && glob_matches(glob, frame->linkage_name));
}

static bool means_function(struct slice glob, const struct frame_view *frame)
{
    struct slice plain = before(before(glob, "@"), "."); /* as f@@VERSION and f.constprop.0 */
    bool has_wildcard = memchr(glob.bytes, '*', glob.length) || memchr(glob.bytes, '?', glob.length);
    if (has_name(glob, frame) || (!has_wildcard && has_name(plain, frame)) ||
        are_variants(plain, frame->linkage_name))
        return true;
    if (frame->is_runtime)
        return slice_is(glob, "(below main)") || means_runtime_function(glob, frame->function) ||
               means_runtime_function(glob, frame->linkage_name);
    return frame->is_inlined &&
           (slice_is(glob, "UnknownInlinedFun") ||
            are_same(unqualified_name(glob), unqualified_name(slice_of(frame->function))));
}

/* Valgrind knows a library by the file behind its links, and so do the entries written for it. */
static const char *real_path_of(const char *path)
{
    static struct item_set known;
    struct real_path {
        uint64_t hash;
        char path[];
    } *item = item_set_find(&known, hash_string(0, path), NULL, NULL);
    if (item)
        return item->path;
    struct text real = {0};
    if (!sys_real_path(path, &real))
        text_add(&real, path);
    if ((item = metadata_allocate(sizeof *item + real.length + 1))) {
        item->hash = hash_string(0, path);
        memcpy(item->path, text_string(&real), real.length);
        item_set_add(&known, item);
    }
    text_release(&real);
    return item ? item->path : path;
}

static bool means_module(struct slice glob, const char *path)
{
    return path[0] && (glob_matches(glob, path) || glob_matches(glob, real_path_of(path)));
}

bool pattern_means_frame(const struct frame_pattern *pattern, const struct frame_view *frame)
{
    struct slice glob = pattern->glob;
    switch (pattern->kind) {
    case PATTERN_FUNCTION:
        return means_function(glob, frame);
    case PATTERN_OBJECT:
        return means_module(glob, frame->module);
    case PATTERN_SOURCE:
        return glob_matches(glob, base_name(frame->file)) && (!pattern->line || pattern->line == frame->line);
    case PATTERN_ANY_NAME:
        return has_name(glob, frame) || (frame->module[0] && glob_matches(glob, frame->module)) ||
               (frame->file[0] && glob_matches(glob, frame->file));
    default:
        return false;
    }
}

static const struct call_names {
    char call[16], symbol[8];
    char others[48];
} call_names[] = {
    {"new", "_Znwm", "operator new"},
    {"new[]", "_Znam", "operator new[]"},
    {"delete", "_ZdlPv", "operator delete"},
    {"delete[]", "_ZdaPv", "operator delete[]"},
    {"memalign", "", "posix_memalign,aligned_alloc,valloc,pvalloc"},
    {"posix_memalign", "", "memalign"},
    {"aligned_alloc", "", "memalign"},
    {"valloc", "", "memalign"},
    {"pvalloc", "", "memalign"},
    {"realloc", "", "malloc,reallocarray"}, /* in Valgrind, realloc(NULL, n) may show as malloc */
    {"Tcl_Alloc", "", "malloc"},
    {"Tcl_Realloc", "", "realloc"},
    {"Tcl_Free", "", "free"},
    /* These jump on to another function of libc's, and leave no frame. */
    {"stat", "", "fstatat"},
    {"stat64", "", "fstatat"},
    {"lstat", "", "fstatat"},
    {"lstat64", "", "fstatat"},
    {"execv", "", "execve"},
    {"execve", "", "execl,execle"},
    {"execvp", "", "execve,__execvpe_common"},
    {"execvpe", "", "execve,__execvpe_common,execlp"},
    {"_exit", "", "_Exit"},
};

static const struct call_names *names_of(const char *call)
{
    static const struct call_names none;
    for (size_t i = 0; i < COUNT_OF(call_names); i++)
        if (strcmp(call, call_names[i].call) == 0)
            return &call_names[i];
    return &none;
}

const char *call_symbol(const char *call)
{
    return names_of(call)->symbol[0] ? names_of(call)->symbol : call;
}

static bool means_operator(struct slice glob, const char *symbol)
{
    static const char forms[][32] = {
        "", "m", "RKSt9nothrow_t", "St11align_val_t", "mSt11align_val_t", "St11align_val_tRKSt9nothrow_t"};
    for (size_t i = 0; i < COUNT_OF(forms) && symbol[0]; i++) {
        char space[64];
        struct text name = TEXT_IN(space);
        text_format(&name, "%s%s", symbol, forms[i]);
        if (glob_matches(glob, text_string(&name)))
            return true;
    }
    return false;
}

/* As the sanitizers show their own functions. Most short patterns would be part of these names by chance. */
static bool means_interceptor(struct slice glob, const char *call)
{
    static const char operators[][80] = {"",
                                         ", std::nothrow_t const&",
                                         ", std::align_val_t",
                                         ", std::align_val_t, std::nothrow_t const&",
                                         ", unsigned long",
                                         ", unsigned long, std::align_val_t"};
    char space[LONGEST_NAME];
    struct text name = TEXT_IN(space);
    bool is_operator = names_of(call)->symbol[0];
    const char *sign = is_operator ? "(" : "interceptor_";
    if (!memmem(glob.bytes, glob.length, sign, strlen(sign)))
        return false;
    for (size_t i = 0; i < (is_operator ? COUNT_OF(operators) : 2); i++) {
        text_clear(&name);
        if (is_operator)
            text_format(&name, "operator %s(%s%s)", call, call[0] == 'n' ? "unsigned long" : "void*",
                        operators[i]);
        else
            text_format(&name, "%s__interceptor_%.*s", i ? "_" : "", LONGEST_NAME / 2, call);
        if (glob_matches(glob, text_string(&name)))
            return true;
    }
    return false;
}

bool pattern_means_call(const struct frame_pattern *pattern, const char *call)
{
    if (!call[0] || pattern->kind == PATTERN_SOURCE)
        return false;
    if (pattern->kind == PATTERN_OBJECT)
        return glob_matches(pattern->glob, VALGRIND_PRELOAD);
    const struct call_names *names = names_of(call);
    if (means_runtime_function(pattern->glob, call) || means_operator(pattern->glob, names->symbol) ||
        means_interceptor(pattern->glob, call))
        return true;
    /* `leak:malloc` does not mean realloc. */
    if (pattern->kind != PATTERN_FUNCTION && strcmp(call, "realloc") == 0)
        return false;
    char space[LONGEST_NAME];
    for (struct slice rest = slice_of(names->others), name; rest.length;) {
        slice_split(&rest, ',', &name);
        if (glob_matches(pattern->glob, terminated(name, space)))
            return true;
    }
    return false;
}

bool pattern_is_inside_runtime(const struct frame_pattern *pattern)
{
    char space[LONGEST_NAME];
    const char *name = terminated(pattern->glob, space);
    if (pattern->kind == PATTERN_OBJECT)
        return glob_list_matches("libc.so*,libc-*,ld-*,libpthread*,libstdc++*,vgpreload*", base_name(name));
    return pattern->kind == PATTERN_FUNCTION &&
           glob_list_matches(
               "__*,_dl_*,_IO_*,_nl_*,_start,(below main),start_thread,clone,clone3,thread_start,"
               "call_init*,dl_open_*,dlopen_*,dlerror_run,allocate_dtv,allocate_stack,exit,"
               "execute_native_thread_routine",
               name);
}

bool pattern_is_libc_function(const struct frame_pattern *pattern)
{
    char space[LONGEST_NAME];
    const struct link_map *map = dynamic_definer(dynamic_first_module(), "gnu_get_libc_version");
    if (pattern->kind != PATTERN_FUNCTION || !map)
        return false;
    struct dynamic_module libc = dynamic_module_of(map);
    return dynamic_symbol(&libc, terminated(runtime_name_stem(pattern->glob), space));
}

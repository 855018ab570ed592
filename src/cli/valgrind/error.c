#include "cli/valgrind/error.h"

#include "base/compiler.h"
#include "base/protocols/request_codes.h"
#include "base/suppress/access_match.h"
#include "base/text/glob.h"
#include "base/text/own_code.h"
#include "cli/findings/finding_fields.h"
#include "cli/suppress/known_findings.h"

#include <stdlib.h>
#include <string.h>

const char *with_commas(long long number)
{
    static char ring[8][32];
    static size_t turn;
    char *end = &ring[turn++ % COUNT_OF(ring)][sizeof ring[0] - 1];
    uint64_t rest = number < 0 ? 0 : number;
    for (int digits = 0; !digits || rest; digits++, rest /= 10) {
        if (digits && digits % 3 == 0)
            *--end = ',';
        *--end = (char)('0' + rest % 10);
    }
    return end;
}

enum loss_kind loss_kind_of(const json_t *finding)
{
    return field_is(finding, "leak", "direct")     ? LOSS_DEFINITE
           : field_is(finding, "leak", "indirect") ? LOSS_INDIRECT
           : field_is(finding, "leak", "possible") ? LOSS_POSSIBLE
                                                   : LOSS_REACHABLE;
}

const char *loss_kind_words(enum loss_kind kind)
{
    static const char *const words[] = {"definitely lost", "indirectly lost", "possibly lost",
                                        "still reachable"};
    return words[kind];
}

static void add_called(json_t *frames, const char *call)
{
    char *name = glob_list_matches("new,new[],delete,delete[]", call)
                     ? formatted("operator %s(%s)", call, call[0] == 'n' ? "unsigned long" : "void*")
                     : formatted("%s", call);
    if (*name && !is_client_request_name(name))
        json_array_append_new(frames, json_pack("{ssss}", "function", name, "module", "libckalloc.so"));
    free(name);
}

static const char *call_of(const json_t *finding, const char *stack_name)
{
    if (strcmp(stack_name, "found") == 0)
        return string_at(finding, "call");
    return string_at(json_object_get(finding, "packet"),
                     strcmp(stack_name, "freed") == 0 ? "freed_by" : "allocator");
}

json_t *error_stack(const json_t *finding, const char *name)
{
    json_t *frames = json_array();
    const char *call = call_of(finding, name);
    add_called(frames, call);
    json_t *runtime_call = finding_stack_call(finding, name);
    if (runtime_call && !field_is(runtime_call, "function", call))
        json_array_append(frames, runtime_call);
    json_array_extend(frames, finding_stack(finding, name));
    while (json_array_size(frames) > settings.callers)
        json_array_remove(frames, json_array_size(frames) - 1);
    return frames;
}

const char *error_module(const json_t *frame)
{
    static json_t *real_paths; /* a long report names a few modules thousands of times */
    const char *path = string_at(frame, "module");
    if (*path != '/')
        return path;
    if (set_add(&real_paths, path)) {
        char *real = realpath(path, NULL);
        json_object_set_new(real_paths, path, json_string_nocheck(real ? real : path));
        free(real);
    }
    return string_at(real_paths, path);
}

char *error_context(const json_t *finding, const char *stack_name, uint64_t frames)
{
    json_t *stack = error_stack(finding, stack_name);
    uint64_t hash = 0;
    for (size_t i = 0; i < smaller(json_array_size(stack), frames); i++) {
        const json_t *frame = json_array_get(stack, i);
        hash = hash_string(hash_string(hash, string_at(frame, "module")), string_at(frame, "offset"));
        hash = hash_string(hash, string_at(frame, "function"));
    }
    json_decref(stack);
    return formatted("%s %s %s %lx", string_at(finding, "kind"), string_at(finding, "access"),
                     string_at(finding, "leak"), hash);
}

static void add_section(struct error *error, char *line, const json_t *finding, const char *stack_name)
{
    error->sections[error->section_count++] =
        (struct section){line, stack_name ? error_stack(finding, stack_name) : NULL};
}

#define OTHER_TRANSFERS "pread*,pwrite*,recv*,send*,getrandom,readlink*"

static char *parameter_line(const char *call, bool is_write, const char *fault)
{
    call = glob_list_matches("fwrite*", call) ? "write" : call;
    const struct system_parameter *parameter = system_parameter_of(call, is_write);
    return parameter ? formatted("Syscall param %s %s byte(s)", parameter->name, fault)
                     : formatted("Syscall param %s(%s) %s byte(s)", call,
                                 glob_list_matches(OTHER_TRANSFERS, call) ? "buf" : "filename", fault);
}

static void describe_access(const json_t *finding, struct error *error)
{
    const char *call = string_at(finding, "call");
    bool is_write = field_is(finding, "access", "write");
    bool is_exact = flag_at(finding, "exact");
    char *what;
    if (is_exact && (system_parameter_of(call, is_write) || glob_list_matches(OTHER_TRANSFERS, call))) {
        error->kind = "SyscallParam";
        what = parameter_line(call, is_write, "points to unaddressable");
    } else if (is_client_request_name(call)) {
        error->kind = "ClientCheck";
        what = formatted("Unaddressable byte(s) found during client check request");
    } else {
        error->kind = is_write ? "InvalidWrite" : "InvalidRead";
        /* Readers such as CTest know the line by "of size N". */
        long long size = number_at(finding, "access_size");
        if (!size && *call && !json_object_get(finding, "damage"))
            size = number_at(finding, "length");
        what =
            formatted("Invalid %s of size %zu%s%s", is_write ? "write" : "read", larger(size, 1),
                      size ? "" : " or more", is_exact ? "" : ", at some time before this stack noticed it");
    }
    add_section(error, what, finding, "found");
}

static void describe_fault(const json_t *finding, struct error *error)
{
    static const struct {
        const char *ours, *theirs, *opening;
    } kinds[] = {
        {"double-free", "InvalidFree", "Invalid free() / delete / delete[] / realloc()"},
        {"invalid-free", "InvalidFree", "Invalid free() / delete / delete[] / realloc()"},
        {"mismatched-free", "MismatchedFree", "Mismatched free() / delete / delete []"},
        {"uninitialised", "UninitValue", "Use of uninitialised value of size 1"},
        {"overlap", "Overlap", "Source and destination overlap in "},
        {"bad-size", "FishyValue", "Argument 'size' has a fishy (possibly negative) value in "},
        {"bad-alignment", "FishyValue", "Invalid alignment value in "},
    };
    if (field_is(finding, "detail", NO_SUCH_POOL)) {
        error->kind = "InvalidMemPool";
        add_section(error, formatted("Illegal memory pool address"), finding, "found");
        return;
    }
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const char *opening = kinds[i].opening;
        if (!finding_is(finding, kinds[i].ours))
            continue;
        error->kind = kinds[i].theirs;
        bool names_call = opening[strlen(opening) - 1] == ' ';
        add_section(error, formatted("%s%s", opening, names_call ? string_at(finding, "call") : ""), finding,
                    "found");
        return;
    }
    describe_access(finding, error);
}

static void describe_address(const json_t *finding, const json_t *packet, struct error *error)
{
    long long size = number_at(packet, "size");
    long long offset = number_at(finding, "offset");
    uint64_t address = strtoull(string_at(packet, "address"), NULL, 16) + offset;
    bool is_after =
        offset >= size && !(finding_is(finding, "double-free") || finding_is(finding, "mismatched-free"));
    bool is_freed = flag_at(packet, "freed");
    add_section(error,
                formatted("Address 0x%lx is %s bytes %s a block of size %s %s", address,
                          with_commas(offset < 0 ? -offset
                                      : is_after ? offset - size
                                                 : offset),
                          offset < 0 ? "before"
                          : is_after ? "after"
                                     : "inside",
                          with_commas(size), is_freed ? "free'd" : "alloc'd"),
                finding, is_freed ? "freed" : "allocated");
    if (is_freed)
        add_section(error, formatted("Block was alloc'd at"), finding, "allocated");
}

static void describe_use(const json_t *finding, struct error *error)
{
    const char *call = string_at(finding, "call");
    char *what;
    if (is_client_request_name(call)) {
        error->kind = "ClientCheck";
        what = formatted("Uninitialised byte(s) found during client check request");
    } else if (call_is_system_call(call)) {
        error->kind = "SyscallParam";
        bool is_value = glob_list_matches("*exit,_Exit", call);
        what = parameter_line(call, false, is_value ? "contains uninitialised" : "points to uninitialised");
    } else if (field_is(finding, "use", "address")) {
        error->kind = "UninitValue";
        what = formatted("Use of uninitialised value of size 8");
    } else {
        error->kind = "UninitCondition";
        what = formatted("Conditional jump or move depends on uninitialised value(s)");
    }
    add_section(error, what, finding, "found");
    bool is_from_frame = field_is(finding, "origin", "frame");
    const char *origin = json_object_get(finding, "packet") ? "allocated" : "origin";
    add_section(
        error,
        formatted("Uninitialised value was created by a %s allocation", is_from_frame ? "stack" : "heap"),
        finding, json_array_size(finding_stack(finding, origin)) ? origin : NULL);
    add_section(error, formatted("%s", string_at(finding, "detail")), NULL, NULL);
}

static void describe_misuse(const json_t *finding, struct error *error)
{
    describe_fault(finding, error);
    const json_t *packet = json_object_get(finding, "packet");
    const char *address = string_at(finding, "address");
    const char *detail = string_at(finding, "detail");
    if (packet && !*string_at(finding, "fill"))
        describe_address(finding, packet, error);
    else if (*address && !finding_is(finding, "overlap"))
        add_section(error, formatted("Address 0x%s is not in a heap block: %s", address, detail), NULL, NULL);
    else
        add_section(error, formatted("%s", detail), NULL, NULL);
    if (!flag_at(finding, "exact"))
        add_section(
            error,
            formatted("The first stack only found the damage. `ckalloc find` names the line that did it."),
            NULL, NULL);
}

struct error error_of_fault(const json_t *finding)
{
    struct error error = {.count = 1};
    (*string_at(finding, "use") ? describe_use : describe_misuse)(finding, &error);
    if (settings.prints_suppressions)
        known_findings_entry_for(finding, &error.suppression);
    return error;
}

struct error error_of_leak(const json_t *finding, size_t number, size_t total)
{
    static const char *const kinds[] = {"Leak_DefinitelyLost", "Leak_IndirectlyLost", "Leak_PossiblyLost",
                                        "Leak_StillReachable"};
    struct error error = {.kind = kinds[loss_kind_of(finding)],
                          .leaked_bytes = number_at(finding, "bytes"),
                          .leaked_blocks = number_at(finding, "packets")};
    add_section(&error,
                formatted("%s bytes in %s blocks are %s in loss record %s of %s",
                          with_commas(error.leaked_bytes), with_commas(error.leaked_blocks),
                          loss_kind_words(loss_kind_of(finding)), with_commas((long long)number),
                          with_commas((long long)total)),
                finding, "allocated");
    if (settings.prints_suppressions)
        known_findings_entry_for(finding, &error.suppression);
    return error;
}

void error_release(struct error *error)
{
    for (size_t i = 0; i < error->section_count; i++) {
        free(error->sections[i].line);
        json_decref(error->sections[i].frames);
    }
    text_release(&error->suppression);
}

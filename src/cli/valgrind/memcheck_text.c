#include "base/protocols/verdict.h"
#include "ckalloc_config.h"
#include "cli/findings/finding_fields.h"
#include "cli/valgrind/memcheck_output.h"

#include <stdlib.h>
#include <string.h>

void memcheck_line(struct process_file out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *line = vformatted(format, arguments);
    va_end(arguments);
    fprintf(out.file, "==%lld== ", out.pid);
    print_escaped(out.file, line);
    fputc('\n', out.file);
    free(line);
}

static void blank_line(struct process_file out)
{
    memcheck_line(out, "%s", "");
}

json_t *memcheck_banner_lines(char *const *command)
{
    json_t *lines =
        json_pack("[s]", "ckalloc " CK_VERSION ", standing in for Memcheck, a memory error detector");
    struct text line = {0};
    text_add(&line, "Command:");
    for (; *command; command++)
        text_format(&line, " %s", *command);
    json_array_append_new(lines, json_string_nocheck(text_string(&line)));
    text_release(&line);
    return lines;
}

void memcheck_banner(struct process_file out, long long parent, char *const *command)
{
    json_t *lines = memcheck_banner_lines(command);
    for (size_t i = 0; i < json_array_size(lines); i++)
        memcheck_line(out, "%s", json_string_value(json_array_get(lines, i)));
    json_decref(lines);
    if (settings.log.kind == TO_FILE)
        memcheck_line(out, "Parent PID: %lld", parent);
    blank_line(out);
}

static const char *shown_path(const char *path)
{
    for (size_t i = 0; i < settings.path_prefixes.count; i++) {
        const char *at = strstr(path, settings.path_prefixes.items[i]);
        if (at)
            return at + strlen(settings.path_prefixes.items[i]);
    }
    return settings.path_prefixes.count ? path : base_name(path);
}

static void print_stack(struct process_file out, const json_t *frames)
{
    for (size_t i = 0; i < json_array_size(frames); i++) {
        const json_t *frame = json_array_get(frames, i);
        const char *function = string_at(frame, "function");
        const char *file = string_at(frame, "file");
        char *location = *file ? formatted("%s:%lld", shown_path(file), number_at(frame, "line"))
                               : formatted("in %s", error_module(frame));
        memcheck_line(out, "   %s 0x%llX: %s (%s)", i ? "by" : "at",
                      strtoull(string_at(frame, "offset"), NULL, 16), *function ? function : "???", location);
        free(location);
    }
}

void memcheck_error(struct process_file out, const struct error *error)
{
    const char *markers = settings.markers ? settings.markers : "";
    int opening_length = (int)strcspn(markers, ",");
    if (opening_length)
        memcheck_line(out, "%.*s", opening_length, markers);
    for (size_t i = 0; i < error->section_count; i++) {
        memcheck_line(out, "%s%s", i ? " " : "", error->sections[i].line);
        print_stack(out, error->sections[i].frames);
    }
    blank_line(out);
    if (markers[opening_length] && markers[opening_length + 1])
        memcheck_line(out, "%s", markers + opening_length + 1);
    if (error->suppression.length)
        fwrite(error->suppression.bytes, 1, error->suppression.length, out.file);
}

void memcheck_fatal_signal(struct process_file out, int number, json_t *frames)
{
    memcheck_line(out, "Process terminating with default action of signal %d (SIG%s)", number,
                  sigabbrev_np(number));
    print_stack(out, frames);
}

static void print_amount(struct process_file out, const char *name, struct amount amount)
{
    memcheck_line(out, "%18s: %s bytes in %s blocks", name, with_commas(amount.bytes),
                  with_commas(amount.blocks));
}

void memcheck_heap_summary(struct process_file out, const json_t *summary)
{
    blank_line(out);
    memcheck_line(out, "HEAP SUMMARY:");
    print_amount(out, "in use at exit",
                 (struct amount){number_at(summary, "current_bytes"), number_at(summary, "current_packets")});
    memcheck_line(out, "  total heap usage: %s allocs, %s frees, %s bytes allocated at the peak",
                  with_commas(number_at(summary, "total_mallocs")),
                  with_commas(number_at(summary, "total_frees")),
                  with_commas(number_at(summary, "maximum_bytes")));
    blank_line(out);
}

void memcheck_losses(struct process_file out, const struct losses *losses)
{
    memcheck_line(out, "LEAK SUMMARY:");
    for (int kind = 0; kind < LOSS_KINDS; kind++)
        print_amount(out, loss_kind_words(kind), losses->of_kind[kind]);
    print_amount(out, "suppressed", losses->suppressed);
}

void memcheck_leak_summary(struct process_file out, const struct losses *losses, const json_t *summary)
{
    if (!number_at(summary, "current_packets")) {
        memcheck_line(out, "All heap blocks were freed -- no leaks are possible");
    } else if (settings.leak_check == LEAK_CHECK_NO) {
        memcheck_line(out, "For a detailed leak analysis, rerun with: --leak-check=full");
    } else if (json_is_false(json_object_get(summary, "leaks_checked"))) {
        memcheck_line(out, "Leaks were not looked for, because of how the process ended");
    } else {
        memcheck_losses(out, losses);
        if (settings.leak_check == LEAK_CHECK_SUMMARY)
            memcheck_line(out, "Rerun with --leak-check=full to see details of leaked memory");
    }
    blank_line(out);
}

void memcheck_error_summary(struct process_file out, const struct tally *tally)
{
    const json_t *uses = json_object_get(tally->summary, "suppressed");
    long long suppressed = 0;
    for (size_t i = 0; i < json_array_size(uses); i++) {
        const json_t *use = json_array_get(uses, i);
        suppressed += number_at(use, "count");
        if (settings.lists_errors)
            fprintf(out.file, "--%lld-- used_suppression: %6lld %s %s:%lld\n", out.pid,
                    number_at(use, "count"), string_at(use, "name"), string_at(use, "file"),
                    number_at(use, "line"));
    }
    const json_t *unchecked = json_object_get(tally->summary, "not_rewritten");
    for (size_t i = 0; i < json_array_size(unchecked); i++)
        memcheck_line(out, NOT_REWRITTEN_OPENING "%s", string_at(json_array_get(unchecked, i), "message"));
    const json_t *requests = json_object_get(tally->summary, "unanswered_requests");
    struct text names = {0};
    for (size_t i = 0; i < json_array_size(requests); i++)
        text_format(&names, "%s%s", i ? ", " : "", json_string_value(json_array_get(requests, i)) ?: "");
    if (names.length)
        memcheck_line(out, UNANSWERED_OPENING "%s", text_string(&names));
    text_release(&names);
    memcheck_line(out, "ERROR SUMMARY: %lld errors from %lld contexts (suppressed: %lld from %zu)",
                  tally->errors, tally->contexts, suppressed, json_array_size(uses));
}

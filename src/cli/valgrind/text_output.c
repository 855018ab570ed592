#include "base/protocols/verdict.h"
#include "ckalloc_config.h"
#include "cli/findings/finding_fields.h"
#include "cli/valgrind/output.h"

#include <stdlib.h>
#include <string.h>

void text_line(struct page page, const char *format, ...)
{
    char *line;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&line, format, arguments);
    va_end(arguments);
    fprintf(page.file, "==%lld== ", page.pid);
    print_escaped(page.file, needed(length < 0 ? NULL : line));
    fputc('\n', page.file);
    free(line);
}

static void blank_line(struct page page)
{
    text_line(page, "%s", "");
}

json_t *text_banner_lines(char *const *command)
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

void text_banner(struct page page, long long parent, char *const *command)
{
    json_t *lines = text_banner_lines(command);
    for (size_t i = 0; i < json_array_size(lines); i++)
        text_line(page, "%s", json_string_value(json_array_get(lines, i)));
    json_decref(lines);
    if (settings.log.kind == TO_FILE)
        text_line(page, "Parent PID: %lld", parent);
    blank_line(page);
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

static void print_stack(struct page page, const json_t *frames)
{
    for (size_t i = 0; i < json_array_size(frames); i++) {
        const json_t *frame = json_array_get(frames, i);
        const char *function = string_at(frame, "function");
        const char *file = string_at(frame, "file");
        char *module = *file ? NULL : error_module(frame);
        char *place = *file ? formatted("%s:%lld", shown_path(file), number_at(frame, "line"))
                            : formatted("in %s", module);
        text_line(page, "   %s 0x%llX: %s (%s)", i ? "by" : "at",
                  strtoull(string_at(frame, "offset"), NULL, 16), *function ? function : "???", place);
        free(place);
        free(module);
    }
}

void text_error(struct page page, const struct error *error)
{
    const char *markers = settings.markers ? settings.markers : "";
    int opening_length = (int)strcspn(markers, ",");
    if (opening_length)
        text_line(page, "%.*s", opening_length, markers);
    for (size_t i = 0; i < error->section_count; i++) {
        text_line(page, "%s%s", i ? " " : "", error->sections[i].line);
        print_stack(page, error->sections[i].frames);
    }
    blank_line(page);
    if (markers[opening_length] && markers[opening_length + 1])
        text_line(page, "%s", markers + opening_length + 1);
    if (error->suppression.length)
        fwrite(error->suppression.bytes, 1, error->suppression.length, page.file);
}

void text_fatal_signal(struct page page, int number, json_t *frames)
{
    text_line(page, "Process terminating with default action of signal %d (SIG%s)", number,
              sigabbrev_np(number));
    print_stack(page, frames);
}

static void print_amount(struct page page, const char *name, struct amount amount)
{
    text_line(page, "%18s: %s bytes in %s blocks", name, with_commas(amount.bytes),
              with_commas(amount.blocks));
}

void text_heap_summary(struct page page, const json_t *summary)
{
    blank_line(page);
    text_line(page, "HEAP SUMMARY:");
    print_amount(page, "in use at exit",
                 (struct amount){number_at(summary, "current_bytes"), number_at(summary, "current_packets")});
    text_line(page, "  total heap usage: %s allocs, %s frees, %s bytes allocated at the peak",
              with_commas(number_at(summary, "total_mallocs")),
              with_commas(number_at(summary, "total_frees")),
              with_commas(number_at(summary, "maximum_bytes")));
    blank_line(page);
}

void text_losses(struct page page, const struct losses *losses)
{
    text_line(page, "LEAK SUMMARY:");
    for (int kind = 0; kind < LOSS_KINDS; kind++)
        print_amount(page, loss_kind_words(kind), losses->of_kind[kind]);
    print_amount(page, "suppressed", losses->suppressed);
}

void text_leak_summary(struct page page, const struct losses *losses, const json_t *summary)
{
    if (!number_at(summary, "current_packets")) {
        text_line(page, "All heap blocks were freed -- no leaks are possible");
    } else if (settings.leak_check == LEAK_CHECK_NO) {
        text_line(page, "For a detailed leak analysis, rerun with: --leak-check=full");
    } else if (json_is_false(json_object_get(summary, "leaks_checked"))) {
        text_line(page, "Leaks were not looked for, because of how the process ended");
    } else {
        text_losses(page, losses);
        if (settings.leak_check == LEAK_CHECK_SUMMARY)
            text_line(page, "Rerun with --leak-check=full to see details of leaked memory");
    }
    blank_line(page);
}

void text_error_summary(struct page page, const struct tally *tally)
{
    const json_t *uses = json_object_get(tally->summary, "suppressed");
    long long suppressed = 0;
    for (size_t i = 0; i < json_array_size(uses); i++) {
        const json_t *use = json_array_get(uses, i);
        suppressed += number_at(use, "count");
        if (settings.lists_errors)
            fprintf(page.file, "--%lld-- used_suppression: %6lld %s %s:%lld\n", page.pid,
                    number_at(use, "count"), string_at(use, "name"), string_at(use, "file"),
                    number_at(use, "line"));
    }
    const json_t *unchecked = json_object_get(tally->summary, "not_rewritten");
    for (size_t i = 0; i < json_array_size(unchecked); i++)
        text_line(page, NOT_REWRITTEN_OPENING "%s", string_at(json_array_get(unchecked, i), "message"));
    const json_t *requests = json_object_get(tally->summary, "unanswered_requests");
    struct text names = {0};
    for (size_t i = 0; i < json_array_size(requests); i++)
        text_format(&names, "%s%s", i ? ", " : "", json_string_value(json_array_get(requests, i)) ?: "");
    if (names.length)
        text_line(page, UNANSWERED_OPENING "%s", text_string(&names));
    text_release(&names);
    text_line(page, "ERROR SUMMARY: %lld errors from %lld contexts (suppressed: %lld from %zu)",
              tally->errors, tally->contexts, suppressed, json_array_size(uses));
}

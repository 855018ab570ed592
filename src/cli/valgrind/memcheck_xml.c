#include "base/suppress/text_file.h"
#include "base/system/sys.h"
#include "cli/findings/finding_fields.h"
#include "cli/launch/installed_parts.h"
#include "cli/valgrind/memcheck_output.h"

#include <stdlib.h>
#include <string.h>

static int64_t started_at;

/* XML has no way to write most control characters, or bytes that are not UTF-8. */
static void print_text(FILE *out, struct slice text)
{
    char *raw = formatted("%.*s", (int)text.length, text.bytes);
    json_t *valid = repaired_string(raw);
    for (const char *at = valid ? json_string_value(valid) : ""; *at; at++) {
        bool is_no_character = strncmp(at, "\xef\xbf\xbe", 3) == 0 || strncmp(at, "\xef\xbf\xbf", 3) == 0;
        if (*at == '<' || *at == '>' || *at == '&')
            fputs(*at == '<' ? "&lt;" : *at == '>' ? "&gt;" : "&amp;", out);
        else if (is_no_character || ((unsigned char)*at < ' ' && *at != '\n' && *at != '\t'))
            fputs("\xef\xbf\xbd", out);
        else
            fputc(*at, out);
        at += is_no_character ? 2 : 0;
    }
    json_decref(valid);

    free(raw);
}

static void print_part(FILE *out, int indent, const char *name, struct slice text)
{
    fprintf(out, "%*s<%s>", indent, "", name);
    print_text(out, text);
    fprintf(out, "</%s>\n", name);
}

static void print_element(FILE *out, int indent, const char *name, const char *text)
{
    print_part(out, indent, name, slice_of(text));
}

static void print_words(FILE *out, const char *name, const char *program, char *const *arguments)
{
    fprintf(out, "  <%s>\n", name);
    print_element(out, 4, "exe", program);
    for (; arguments && *arguments; arguments++)
        print_element(out, 4, "arg", *arguments);
    fprintf(out, "  </%s>\n", name);
}

void xml_status(FILE *out, const char *state)
{
    started_at = started_at ? started_at : sys_milliseconds();
    long long elapsed = sys_milliseconds() - started_at;
    long long seconds = elapsed / 1000;
    fprintf(
        out,
        "<status>\n  <state>%s</state>\n  <time>%02lld:%02lld:%02lld:%02lld.%03lld </time>\n</status>\n\n",
        state, seconds / 86400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60, elapsed % 1000);
}

void xml_begin(struct process_file xml, long long parent, char *const *command)
{
    FILE *out = xml.file;
    fputs("<?xml version=\"1.0\"?>\n\n<valgrindoutput>\n\n<protocolversion>4</protocolversion>\n"
          "<protocoltool>memcheck</protocoltool>\n\n<preamble>\n",
          out);
    json_t *lines = memcheck_banner_lines(command);
    for (size_t i = 0; i < json_array_size(lines); i++)
        print_element(out, 2, "line", json_string_value(json_array_get(lines, i)));
    json_decref(lines);
    fprintf(out, "</preamble>\n\n<pid>%lld</pid>\n<ppid>%lld</ppid>\n<tool>memcheck</tool>\n\n", xml.pid,
            parent);
    /* The flag is meant to carry markup. */
    if (settings.xml_comment)
        fprintf(out, "<usercomment>%s</usercomment>\n\n", settings.xml_comment);
    fputs("<args>\n", out);
    char *self = own_path();
    print_words(out, "vargv", self, settings.flags.items);
    free(self);
    print_words(out, "argv", command[0], command + 1);
    fputs("</args>\n\n", out);
    xml_status(out, "RUNNING");
}

static void print_stack(FILE *out, const json_t *frames)
{
    fputs("  <stack>\n", out);
    for (size_t i = 0; i < json_array_size(frames); i++) {
        const json_t *frame = json_array_get(frames, i);
        const char *path = string_at(frame, "file");
        const char *file = base_name(path);
        fprintf(out, "    <frame>\n      <ip>0x%llX</ip>\n", strtoull(string_at(frame, "offset"), NULL, 16));
        print_element(out, 6, "obj", error_module(frame));
        if (*string_at(frame, "function"))
            print_element(out, 6, "fn", string_at(frame, "function"));
        if (file > path)
            print_part(out, 6, "dir", (struct slice){path, file - path - 1});
        if (*file) {
            print_element(out, 6, "file", file);
            fprintf(out, "      <line>%lld</line>\n", number_at(frame, "line"));
        }
        fputs("    </frame>\n", out);
    }
    fputs("  </stack>\n", out);
}

static void print_suppression(FILE *out, struct slice entry)
{
    fputs("  <suppression>\n", out);
    struct slice rest = entry;
    int index = 0;
    for (struct slice line; slice_take_line(&rest, &line) && !slice_is(line, "}"); index++) {
        const char *kind = slice_take_prefix(&line, "fun:")   ? "fun"
                           : slice_take_prefix(&line, "obj:") ? "obj"
                                                              : NULL;
        if (kind) {
            fputs("    <sframe>\n", out);
            print_part(out, 6, kind, line);
            fputs("    </sframe>\n", out);
        } else if (index && !slice_is(line, "...")) {
            print_part(out, 4, index == 1 ? "sname" : index == 2 ? "skind" : "skaux", line);
        }
    }
    print_part(out, 4, "rawtext", entry);
    fputs("  </suppression>\n", out);
}

void xml_error(FILE *out, const struct error *error)
{
    fprintf(out, "<error>\n  <unique>0x%x</unique>\n  <tid>%lld</tid>\n  <kind>%s</kind>\n", error->unique,
            error->thread ?: 1, error->kind);
    for (size_t i = 0; i < error->section_count; i++) {
        if (error->leaked_blocks) {
            fputs("  <xwhat>\n", out);
            print_element(out, 4, "text", error->sections[i].line);
            fprintf(
                out,
                "    <leakedbytes>%lld</leakedbytes>\n    <leakedblocks>%lld</leakedblocks>\n  </xwhat>\n",
                error->leaked_bytes, error->leaked_blocks);
        } else {
            print_element(out, 2, i ? "auxwhat" : "what", error->sections[i].line);
        }
        if (error->sections[i].frames)
            print_stack(out, error->sections[i].frames);
    }
    if (error->suppression.length)
        print_suppression(out, (struct slice){error->suppression.bytes, error->suppression.length});
    fputs("</error>\n\n", out);
}

void xml_fatal_signal(FILE *out, long long thread, int number, json_t *frames)
{
    fprintf(out, "<fatal_signal>\n  <tid>%lld</tid>\n  <signo>%d</signo>\n  <signame>SIG%s</signame>\n",
            thread, number, sigabbrev_np(number));
    print_stack(out, frames);
    fputs("</fatal_signal>\n\n", out);
}

void xml_end(FILE *out, const struct tally *tally)
{
    fputs("<errorcounts>\n", out);
    for (size_t i = 0; i < tally->fault_count; i++)
        fprintf(out, "  <pair>\n    <count>%lld</count>\n    <unique>0x%x</unique>\n  </pair>\n",
                tally->faults[i].count, tally->faults[i].unique);
    fputs("</errorcounts>\n\n<suppcounts>\n", out);
    const json_t *uses = json_object_get(tally->summary, "suppressed");
    for (size_t i = 0; i < json_array_size(uses); i++) {
        fprintf(out, "  <pair>\n    <count>%lld</count>\n", number_at(json_array_get(uses, i), "count"));
        print_element(out, 4, "name", string_at(json_array_get(uses, i), "name"));
        fputs("  </pair>\n", out);
    }
    fputs("</suppcounts>\n\n</valgrindoutput>\n\n", out);
}

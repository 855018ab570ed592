/* `ckalloc symbolize`: the library's helper, and the same for people. */
#include "base/text/slice.h"
#include "base/text/text.h"
#include "cli/commands.h"
#include "cli/common/longest_line.h"
#include "cli/common/xalloc.h"
#include "cli/symbolize/elf_module.h"
#include "cli/symbolize/module_search.h"
#include "cli/symbolize/report_filter.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_REQUEST = 5 * PATH_MAX };

/* The limit is on the name as it travels, and a cut never splits an escape. */
static void send_name(const char *name)
{
    enum { ESCAPE_LENGTH = 4 };
    char space[SYMBOL_MOST_NAME];
    struct text escaped = TEXT_IN(space);
    text_add_escaped(&escaped, name, KEEP_BLANKS);
    if (escaped.length >= SYMBOL_MOST_NAME) {
        escaped.length = SYMBOL_MOST_NAME - 1;
        const char *split = memchr(escaped.bytes + SYMBOL_MOST_NAME - ESCAPE_LENGTH, '\\', ESCAPE_LENGTH - 1);
        if (split)
            escaped.length = split - escaped.bytes;
    }
    printf("%s\t", text_string(&escaped));
    text_release(&escaped);
}

static void send_frame(const struct source_frame *frame)
{
    send_name(frame->function);
    send_name(frame->linkage_name);
    send_name(frame->file);
    printf("%d\n", frame->line);
}

static bool parse_address(struct slice text, uint64_t *address)
{
    struct slice digits = slice_trim(text);
    slice_take_prefix_folded(&digits, "0x");
    return slice_take_number(&digits, 16, address) && !digits.length;
}

static bool answer_request(char *request)
{
    request[strcspn(request, "\r\n")] = '\0';
    const char *word = strsep(&request, " ");
    const char *build_id = strsep(&request, " ");
    const char *question = strchrnul(word, ',');
    uint64_t address;
    if (!request || !parse_address((struct slice){word, question - word}, &address))
        return false;
    string_unescape(request);
    struct module *module = module_get(request, strcmp(build_id, "-") ? build_id : NULL);
    if (!*question) {
        struct source_frames frames = module_frames(module, address);
        for (size_t i = 0; i < frames.count; i++)
            send_frame(&frames.items[i]);
        free(frames.items);
        return true;
    }
    struct text name = {0};
    bool is_known = module_answer(module, address, question, &name);
    if (name.length) {
        send_name(text_string(&name));
        puts("\t\t0");
    }
    text_release(&name);
    return is_known;
}

static bool next_request(struct text *request)
{
    text_clear(request);
    for (int byte = 0; byte != '\n' && (byte = getchar_unlocked()) != EOF;) {
        refuse_long_line(request->length, "stdin");
        text_add_char(request, (char)byte);
    }
    return request->length;
}

/* `request` holds the first line. */
static int serve(struct text *request)
{
    int status = STATUS_CLEAN;
    for (size_t number = 1; number == 1 || next_request(request); number++) {
        char *line = needed(strdup(text_string(request)));
        bool is_understood = answer_request(line);
        free(line);
        if (!is_understood) {
            say("line %zu: expected ADDRESS BUILD-ID PATH, as in: 11a9 - ./program", number);
            status = STATUS_TROUBLE;
        }
        /* Every request gets its end of answer, or the two sides would fall out of step. */
        if (putchar('\n') == EOF || fflush(stdout) != 0)
            break;
    }
    return status;
}

static bool is_request(const char *line)
{
    int id_start = 0;
    int id_end = 0;
    int path = 0;
    (void)sscanf(line, "%*[0-9a-fA-FxX,vm]%*1[ ]%n%*[0-9a-fA-F-]%n%*1[ ]%n", &id_start, &id_end, &path);
    return path &&
           (line[id_start] == '-' ? id_end == id_start + 1 : id_end >= id_start + 8 || line[path] == '/');
}

/* The first line tells the library's requests from a report. Nothing is read beyond it. */
static int read_input(bool may_be_requests)
{
    struct text first = {0};
    for (char byte = 0; byte != '\n' && first.length < LONGEST_REQUEST && read(STDIN_FILENO, &byte, 1) == 1;)
        text_add_char(&first, byte);
    int status;
    if (may_be_requests && is_request(text_string(&first))) {
        status = serve(&first);
    } else {
        bool found = filter_report_stream(first.bytes, first.length, STDIN_FILENO, stdout);
        status = found ? STATUS_CLEAN : STATUS_FOUND;
        close_output(stdout, "the report");
    }
    text_release(&first);
    return status;
}

static void show_frame(const struct source_frame *frame)
{
    fputs("  ", stdout);
    print_escaped(stdout, *frame->function ? frame->function : "??");
    if (*frame->file) {
        fputs("  ", stdout);
        print_escaped(stdout, frame->file);
        printf(":%d", frame->line);
    }
    putchar('\n');
}

static int show_address(const char *word)
{
    const char *plus = strrchr(word, '+');
    uint64_t address;
    if (!plus || plus == word || !parse_address(slice_of(plus + 1), &address)) {
        say("%s: expected MODULE+0xOFFSET, as in ./program+0x11a9, or a module's file and a report on stdin",
            word);
        return STATUS_TROUBLE;
    }
    char *path = needed(strndup(word, plus - word));
    /* Reports escape the blanks in a module's name. */
    string_unescape(path);
    struct module *module = module_get(path, NULL);
    int status = STATUS_CLEAN;
    if (module_problem(module)) {
        say("cannot read %s: %s%s", path, module_problem(module),
            strchr(path, '/') ? "" : " (give the module's path, not only its name)");
        status = STATUS_TROUBLE;
    } else {
        print_escaped(stdout, word);
        putchar('\n');
        struct source_frames frames = module_frames(module, address);
        for (size_t i = 0; i < frames.count; i++)
            show_frame(&frames.items[i]);
        free(frames.items);
        if (!frames.count) {
            puts("  ?? (no symbol or debug info covers this address)");
            status = STATUS_FOUND;
        }
    }
    free(path);
    return status;
}

int symbolize_command(int argc, char **argv)
{
    struct strings words = {0};
    size_t files = 0;
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--debuginfod") != 0) {
            strings_add(&words, argv[i]);
            files += access(argv[i], F_OK) == 0;
            continue;
        }
        const char *problem = elf_module_allow_debuginfod();
        if (problem)
            fail(STATUS_TROUBLE, "--debuginfod: %s", problem);
    }

    int worst = STATUS_CLEAN;
    if (files == words.count && (!files || !isatty(STDIN_FILENO))) {
        for (size_t i = 0; i < files; i++)
            module_search_offer(words.items[i]);
        worst = read_input(!files);
    } else {
        for (size_t i = 0; i < words.count; i++) {
            int status = show_address(words.items[i]);
            worst = status > worst ? status : worst;
        }
        close_output(stdout, "the answer");
    }
    free(words.items);
    return worst;
}

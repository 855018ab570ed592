#include "cli/common/messages.h"

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

void print_escaped(FILE *out, const char *string)
{
    for (const unsigned char *byte = (const unsigned char *)string; *byte; byte++) {
        /* Terminals also obey U+0080 to U+009F. */
        bool wide_control = byte[0] == 0xc2 && byte[1] >= 0x80 && byte[1] <= 0x9f;
        if (wide_control)
            fprintf(out, "\\x%02x", *byte++);
        if (wide_control || *byte < ' ' || *byte == 0x7f)
            fprintf(out, "\\x%02x", *byte);
        else
            putc_unlocked(*byte, out);
    }
}

static __attribute__((format(printf, 1, 0))) void say_with(const char *format, va_list arguments)
{
    char *line;
    if (vasprintf(&line, format, arguments) < 0)
        line = NULL;
    fputs("ckalloc: ", stderr);
    print_escaped(stderr, line ? line : format);
    fputc('\n', stderr);
    fflush(stderr);
    free(line);
}

void say(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say_with(format, arguments);
    va_end(arguments);
}

void fail(enum exit_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say_with(format, arguments);
    va_end(arguments);
    exit(status);
}

void close_output(FILE *out, const char *name)
{
    bool lost = ferror(out);
    if (fclose(out) != 0 || lost)
        fail(STATUS_TROUBLE, "cannot write %s: %s", name, strerror(errno));
}

#include "track/requests/printing.h"

#include "base/glibc/dynamic.h"
#include "report/listener_client.h"
#include "report/log.h"
#include "report/names.h"

#include <stdio.h>

static int format_into(char *space, size_t size, const char *format, va_list *arguments)
{
    va_list copy;
    va_copy(copy, *arguments);
    int length = NEXT(vsnprintf)(space, size, format, copy);
    va_end(copy);
    return length;
}

size_t printing_answer(const char *format, va_list *arguments, const struct stack *stack)
{
    struct text printed = {0}, line = {0}, frames = {0};
    int length = format_into(NULL, 0, format, arguments);
    if (length > 0 && text_reserve(&printed, length))
        printed.length = smaller(format_into(printed.bytes, length + 1, format, arguments), length);
    size_t result = printed.length;
    text_add(&line, "{\"kind\":\"print\",\"text\":");
    text_add_json(&line, text_string(&printed));
    text_add(&line, "}\n");
    if (!listener_take_line(&line))
        log_lines(&printed);
    if (stack) {
        name_frames(stack, FRAMES_OF_PROGRAM, &frames);
        log_lines(&frames);
    }
    text_release(&frames);
    text_release(&line);
    text_release(&printed);
    return result;
}

#include "cli/common/xalloc.h"

#include "base/compiler.h"
#include "cli/common/messages.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

void *needed(void *memory)
{
    if (!memory)
        fail(STATUS_TROUBLE, "out of memory");
    return memory;
}

char *vformatted(const char *format, va_list arguments)
{
    char *string;
    return needed(vasprintf(&string, format, arguments) < 0 ? NULL : string);
}

char *formatted(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *string = vformatted(format, arguments);
    va_end(arguments);
    return string;
}

char *string_from_text(struct text *text)
{
    char *string = needed(strdup(text_string(text)));
    text_release(text);
    return string;
}

void *with_room(void *items, size_t count, size_t item_size)
{
    /* The array doubles at each power of two. One spare item leaves room for a terminator. */
    bool full = (count & (count - 1)) == 0;
    return full ? needed(reallocarray(items, 2 * count + 2, item_size)) : items;
}

void strings_add(struct strings *list, const char *string)
{
    list->items = with_room(list->items, list->count, sizeof(char *));
    list->items[list->count++] = without_const(string);
    list->items[list->count] = NULL;
}

void strings_add_all(struct strings *list, char *const *strings)
{
    for (; strings && *strings; strings++)
        strings_add(list, *strings);
}

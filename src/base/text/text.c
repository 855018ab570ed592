#include "base/text/text.h"

#include "base/system/mapping.h"

#include <string.h>

bool text_reserve(struct text *text, size_t extra)
{
    size_t needed = text->length + extra + 1;
    if (likely(needed <= text->capacity))
        return true;
    char *bytes = mapping_grow(text->mapped ? text->bytes : NULL, &text->capacity, needed);
    if (!bytes)
        return false;
    if (!text->mapped && text->length)
        memcpy(bytes, text->bytes, text->length);
    text->bytes = bytes;
    text->mapped = true;
    return true;
}

void text_add_bytes(struct text *text, const char *bytes, size_t length)
{
    if (!text_reserve(text, length)) {
        text->cut = true;
        length = text->capacity ? text->capacity - text->length - 1 : 0;
    }
    if (length)
        memcpy(text->bytes + text->length, bytes, length);
    text->length += length;
}

void text_add(struct text *text, const char *string)
{
    text_add_bytes(text, string, strlen(string));
}

void text_add_char(struct text *text, char character)
{
    if (text_reserve(text, 1))
        text->bytes[text->length++] = character;
    else
        text->cut = true;
}

struct field {
    size_t width;
    bool left, zeroes;
};

static void add_field(struct text *text, struct field field, const char *bytes, size_t length)
{
    if (field.left)
        text_add_bytes(text, bytes, length);
    for (size_t i = length; i < field.width; i++)
        text_add_char(text, field.zeroes ? '0' : ' ');
    if (!field.left)
        text_add_bytes(text, bytes, length);
}

static void add_number(struct text *text, struct field field, uint64_t value, char conversion)
{
    char digits[24];
    bool negative = conversion == 'd' && (int64_t)value < 0;
    char *first =
        digits_before(digits + sizeof digits, negative ? -value : value, conversion == 'x' ? 16 : 10);
    if (negative)
        *--first = '-';
    add_field(text, field, first, digits + sizeof digits - first);
}

void text_vformat(struct text *text, const char *format, va_list arguments)
{
    for (; *format; format++) {
        if (*format != '%' || *++format == '%') {
            text_add_char(text, *format);
            continue;
        }
        struct field field = {.left = *format == '-', .zeroes = *format == '0'};
        for (format += field.left; *format >= '0' && *format <= '9'; format++)
            field.width = field.width * 10 + (*format - '0');
        size_t precision = SIZE_MAX;
        if (*format == '.') {
            precision = va_arg(arguments, int);
            format += strlen(".*");
        }
        bool wide = false;
        for (; *format == 'l' || *format == 'z'; format++)
            wide = true;

        if (*format == 's') {
            const char *string = va_arg(arguments, const char *);
            add_field(text, field, string, strnlen(string, precision));
        } else if (*format == 'c') {
            text_add_char(text, (char)va_arg(arguments, int));
        } else if (wide) {
            add_number(text, field, va_arg(arguments, uint64_t), *format);
        } else {
            int value = va_arg(arguments, int);
            add_number(text, field, *format == 'd' ? (uint64_t)value : (unsigned)value, *format);
        }
    }
}

void text_format(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(text, format, arguments);
    va_end(arguments);
}

void text_add_escaped(struct text *text, const char *string, enum escape escape)
{
    for (; *string; string++) {
        unsigned char byte = *string;
        if (byte < ' ' || byte == 0x7f || byte == '\\' || (byte == ' ' && escape == ESCAPE_BLANKS))
            text_format(text, "\\x%02x", byte);
        else
            text_add_char(text, *string);
    }
}

/* The length of the well-formed UTF-8 sequence of two or more bytes here, or 0. */
static size_t sequence_length(const unsigned char *bytes)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = bytes[0] >= 0xf8   ? 0
                    : bytes[0] >= 0xf0 ? 4
                    : bytes[0] >= 0xe0 ? 3
                    : bytes[0] >= 0xc0 ? 2
                                       : 0;
    uint32_t code = bytes[0] & (0x7f >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < least[length] || code > 0x10ffff || surrogate ? 0 : length;
}

void text_add_json(struct text *text, const char *string)
{
    text_add_char(text, '"');
    while (*string) {
        unsigned char byte = *string;
        size_t length = byte < 0x80 ? 1 : sequence_length((const unsigned char *)string);
        if (!length)
            text_add(text, "\\ufffd");
        else if (byte == '"' || byte == '\\')
            text_format(text, "\\%c", byte);
        else if (byte < ' ' || byte == 0x7f)
            text_format(text, "\\u%04x", byte);
        else
            text_add_bytes(text, string, length);
        string += larger(length, 1);
    }
    text_add_char(text, '"');
}

const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

int hex_digit(char character)
{
    if (character >= '0' && character <= '9')
        return character - '0';
    int letter = character | 0x20;
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

const char *text_string(struct text *text)
{
    if (!text->capacity)
        return "";
    text->bytes[text->length] = '\0';
    return text->bytes;
}

void text_clear(struct text *text)
{
    text->length = 0;
    text->cut = false;
}

void text_release(struct text *text)
{
    if (text->mapped)
        mapping_destroy(text->bytes, text->capacity);
    *text = (struct text){0};
}

void string_unescape(char *string)
{
    char *out = string;
    for (; *string; string++) {
        bool is_escape =
            string[0] == '\\' && string[1] == 'x' && hex_digit(string[2]) >= 0 && hex_digit(string[3]) >= 0;
        *out++ = (char)(is_escape ? hex_digit(string[2]) * 16 + hex_digit(string[3]) : *string);
        string += is_escape ? 3 : 0;
    }
    *out = '\0';
}

void text_add_with_pid(struct text *text, const char *pattern, int pid)
{
    for (; *pattern; pattern++) {
        if (pattern[0] == '%' && pattern[1] == 'p')
            text_format(text, "%d", (pattern++, pid));
        else
            text_add_char(text, *pattern);
    }
}

#include "base/suppress/text_file.h"

static void add_utf8(struct text *out, uint32_t code)
{
    int following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text_add_char(out, (char)(following ? 0xff80 >> following | code >> 6 * following : code));
    while (following--)
        text_add_char(out, (char)(0x80 | (code >> 6 * following & 0x3f)));
}

void text_narrow_utf16(struct text *content)
{
    const unsigned char *bytes = (const unsigned char *)content->bytes;
    if (content->length < 2 ||
        !((bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] == 0xfe && bytes[1] == 0xff)))
        return;
    size_t low = bytes[0] == 0xfe;
    struct text narrow = {0};
    uint32_t surrogate = 0;
    for (size_t at = 2; at + 1 < content->length; at += 2) {
        uint32_t unit = bytes[at + low] | bytes[at + 1 - low] << 8;
        if (unit >> 10 == 0xd800 >> 10)
            surrogate = unit & 0x3ff;
        else
            add_utf8(&narrow,
                     unit >> 10 == 0xdc00 >> 10 ? 0x10000 + (surrogate << 10 | (unit & 0x3ff)) : unit);
    }
    text_release(content);
    *content = narrow;
}

bool slice_take_line(struct slice *rest, struct slice *line)
{
    if (!rest->length)
        return false;
    size_t length = 0;
    while (length < rest->length && rest->bytes[length] != '\n' && rest->bytes[length] != '\r')
        length++;
    *line = (struct slice){rest->bytes, length};
    *rest = (struct slice){rest->bytes + length, rest->length - length};
    slice_take_prefix(rest, "\r");
    slice_take_prefix(rest, "\n");
    slice_take_prefix(line, "\xef\xbb\xbf"); /* on any line, as files get concatenated */
    *line = slice_trim(*line);
    return true;
}

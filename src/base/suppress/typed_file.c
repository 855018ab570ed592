#include "base/suppress/typed_file.h"

bool slice_is_utf16(struct slice content)
{
    return slice_take_prefix(&content, "\xff\xfe") || slice_take_prefix(&content, "\xfe\xff");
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

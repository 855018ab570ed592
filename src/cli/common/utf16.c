#include "cli/common/utf16.h"

#include "base/suppress/typed_file.h"
#include "cli/common/allocate.h"

#include <iconv.h>
#include <stdlib.h>

bool text_narrow_utf16(struct text *content)
{
    if (!slice_is_utf16((struct slice){content->bytes, content->length}))
        return true;
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    if (converter == (iconv_t)-1)
        return false;
    size_t left = content->length, room = 2 * left;
    char *from = content->bytes, *narrow = needed(malloc(room)), *to = narrow;
    bool is_whole = iconv(converter, &from, &left, &to, &room) == 0;
    text_clear(content);
    text_add_bytes(content, narrow, to - narrow);
    free(narrow);
    iconv_close(converter);
    return is_whole;
}

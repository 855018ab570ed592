#include "cli/rewrite/buffer.h"

#include "cli/common/xalloc.h"

#include <stdlib.h>
#include <string.h>

void buffer_add(struct buffer *buffer, const void *bytes, size_t length)
{
    if (!length)
        return;
    if (length > buffer->capacity - buffer->length) {
        buffer->capacity = 2 * (buffer->length + length);
        buffer->bytes = needed(realloc(buffer->bytes, buffer->capacity));
    }
    if (bytes)
        memcpy(buffer->bytes + buffer->length, bytes, length);
    else
        memset(buffer->bytes + buffer->length, 0, length);
    buffer->length += length;
}

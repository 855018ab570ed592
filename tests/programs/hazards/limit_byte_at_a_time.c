// A buffer grows a byte at a time. The bytes that realloc has to copy stay linear in its size.
#include "../common.h"

int main(void)
{
    size_t copied = 0;
    size_t length = 4 << 20;
    char *buffer = filled_block(length, 'b');
    for (int i = 0; i < 20000; i++) {
        uintptr_t before = (uintptr_t)OPAQUE(buffer);
        buffer = realloc(buffer, length + 1);
        CHECK(buffer);
        copied += (uintptr_t)buffer == before ? 0 : length;
        buffer[length++] = 'b';
    }
    CHECK(all_bytes_are(buffer, length, 'b') && copied < 10 * length);
    free(buffer);
    return 0;
}

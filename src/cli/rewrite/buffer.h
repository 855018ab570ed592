/* Bytes, or items of one type, that grow at their end. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct buffer {
    uint8_t *bytes;
    size_t length, capacity;
};

/* Adds zeroes if `bytes` is NULL. */
void buffer_add(struct buffer *buffer, const void *bytes, size_t length);

#define BUFFER_ITEMS(type, buffer) ((type *)(buffer).bytes)
#define BUFFER_COUNT(type, buffer) ((buffer).length / sizeof(type))
#define EACH_ITEM(type, each, buffer)                                                                        \
    for (__auto_type each = BUFFER_ITEMS(type, buffer);                                                      \
         each != BUFFER_ITEMS(type, buffer) + BUFFER_COUNT(type, buffer); each++)

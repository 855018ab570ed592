/* Clearing and copying the contents of packets, without touching more pages than it takes. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void bytes_zero(uintptr_t start, size_t size);
void bytes_copy(uintptr_t to, uintptr_t from, size_t size);

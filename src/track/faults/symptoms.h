/* Knows our own fills and guards when they turn up as a pointer, a length or an index. A fault with such a
 * value only follows from an earlier read that went unseen. */
#pragma once

#include "report/finding.h"

enum fill symptom_in_pointer(uintptr_t pointer);
enum fill symptom_in_length(size_t length);

/* Whether a fault's address is that of an array's element, with a fill as the index. */
enum fill symptom_in_index(uintptr_t address, const uintptr_t *registers);

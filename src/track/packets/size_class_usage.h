/* How each size class has been used. */
#pragma once

#include "heap/size_class.h"

struct class_usage {
    uint64_t slot_size, free_slots, allocations, frees, requested_bytes, locks, waits;
};

/* Row 0 is for packets outside the classes: large ones, and those against a fence. */
void size_class_usage_measure(struct class_usage rows[CLASS_COUNT]);

/* The definitions that ours stand in front of. */
#pragma once

#include "base/glibc/dynamic.h"

/* Begins the definition of an exported symbol under a C name of our own, which keeps it clear of libc's
 * declarations and of what the compiler believes about that name. */
#define INTERPOSE(type, c_name, symbol, parameters)                                                          \
    EXPORT type c_name parameters __asm__(symbol);                                                           \
    type c_name parameters

#define WITHOUT_PARENTHESES(...) __VA_ARGS__

/* Any function that takes and gives only integers and pointers, which travel alike whatever their type. */
typedef long any_call(long, long, long, long, long, long);

/* C++'s new and delete, without the C++ runtime. */
#pragma once

#include <stdbool.h>

/* Whether the program, or a library that it was linked with, brings any of them. Call before threads. */
bool operators_are_replaced(void);

/* The calls by which a program closes or replaces descriptors, which may be ones that we write to. */
#pragma once

/* As syscall, for close, close_range, dup2 and dup3. */
long closing_system_call(long number, const long argument[6]);

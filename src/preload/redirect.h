/* RTLD_DEEPBIND plugins, and dlsym on libc's own handle, find libc's allocator rather than ours, and its free
 * crashes on our packets. So libc's symbol table, as mapped in this process, is made to point at us. */
#pragma once

#include <link.h>

/* Does nothing if the table cannot be made writable. */
void redirect_lookups_in(const struct link_map *libc);

/* Such a plugin also finds the C++ runtime's new and delete, behind which no mismatch can be told. From this
 * call on, each module that is loaded has its references to those pointed at ours. */
void redirect_later_modules(void);

/* A plugin whose packets cross its boundary in both directions. */
#pragma once

#include <stddef.h>

void *plugin_allocate(size_t size);
void plugin_free(void *block);
void plugin_keep_in_tls(size_t size);

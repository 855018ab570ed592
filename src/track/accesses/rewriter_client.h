/* Gets a module's copy: from the user's cache, or else from the rewriter's process. */
#pragma once

#include "base/protocols/rewritten.h"

#include <link.h>

/* One of these serves all modules that are loaded together. */
struct rewriter_client {
    int cache, socket; /* -1 until needed */
};

#define REWRITER_CLIENT ((struct rewriter_client){-1, -1})

/* False if there is no rewriter. */
bool rewriter_locate(void);

/* Returns a descriptor of a sound result, or -1 with `*problem` set. */
int rewriter_get_copy(struct rewriter_client *client, const struct dl_phdr_info *module, const char *path,
                      struct copy_header *header, const char **problem);

void rewriter_client_close(struct rewriter_client *client);

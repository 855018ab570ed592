/* Maps a copy near its module, and patches the module's text to lead there. */
#pragma once

#include "stack/copies.h"

#include <link.h>

/* NULL, with `*problem` set, if the module stays as it was. */
struct copy *copy_install(const struct dl_phdr_info *module, int file, const struct copy_header *header,
                          const char **problem);

/* Takes the patches back. The copy stays, for threads that are in it. */
void copy_withdraw(const struct dl_phdr_info *module);

/* Once its module is unloaded. */
void copy_unmap(struct copy *copy);

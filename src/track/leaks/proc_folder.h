/* The folders of /proc that list threads or descriptors. */
#pragma once

#include <stdbool.h>

/* Visits each entry whose name is a number. False if not all could be listed. */
bool proc_folder_visit(const char *path, void (*visit)(int number, void *context), void *context);

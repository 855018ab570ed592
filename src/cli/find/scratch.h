/* Temporary files, in a folder that is removed when the command exits. */
#pragma once

/* A new, empty file that the program can append to even after changing its user. */
char *scratch_create(void);

/* A new file with no name, open for reading and writing. */
int scratch_open_unnamed(void);

void scratch_remove_all(void);

/* Source paths as a code host knows them: relative to the top of the project. */
#pragma once

/* `root` is a folder, or NULL for the top of the Git work tree that we are in, else the working directory. */
void project_set_root(const char *root);

/* The caller frees these. The first is NULL for a file outside the project. */
char *project_relative_uri(const char *path);
char *project_root_uri(void);
char *file_uri(const char *path);

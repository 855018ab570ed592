/* The flags that stand outside the command line. */
#pragma once

/* Visits those of ~/.valgrindrc, VALGRIND_OPTS and ./.valgrindrc, in this order. `source` is for messages. */
void flag_files_visit(void (*visit)(const char *word, const char *source));

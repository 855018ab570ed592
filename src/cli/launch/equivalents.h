/* What to tell somebody who gives ckalloc one of Valgrind's flags. */
#pragma once

/* `word` is as on the command line. NULL if it is no flag of Valgrind's. */
const char *valgrind_equivalent(const char *word);

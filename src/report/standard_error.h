/* Which open file is the program's stderr. Descriptor 2 alone does not tell: once that is closed, the next
 * file that the program opens gets the number, and our text must not end up in its data. */
#pragma once

#include <stdbool.h>

/* Call at start, and when the program has put a file at descriptor 2 on purpose. */
void standard_error_adopt(void);

/* Call just before descriptor 2 is closed. */
void standard_error_give_up(void);

/* Call before that. The first is for an exit handler, and takes a copy. The second is for any other time. */
void standard_error_keep(void);
void standard_error_part(void);

/* The descriptor to write to, or -1. The second may open the file again, and needs LOCK_LOG. */
int standard_error_descriptor(void);
int standard_error_recover(void);

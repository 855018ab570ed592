/* For the calls that close descriptors, as the program may also make them through syscall. */
#pragma once

int closing_range(unsigned first, unsigned last, int flags);

/* Call the first before a close, and the second with the result of a dup2. */
void closing_note_closed(int number);
void closing_note_replaced(int number);

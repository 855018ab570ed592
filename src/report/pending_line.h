/* A process that is killed can say nothing. So each begins with a line in the JSON file that calls it not
 * checked, and overwrites that with blanks once it has written its summary. The file of a run that ended well
 * thus holds findings and summaries alone. None of these takes a lock. */
#pragma once

/* Call at start, in a forked child, and after an exec that failed. Only a plain file gets the line. */
void pending_line_write(void);

/* Opens the file now, before the program gives up the right to. */
void pending_line_hold_file(void);

void pending_line_erase(void);

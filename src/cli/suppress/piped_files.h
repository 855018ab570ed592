/* Suppression files that the library cannot read: pipes, such as <(...) and /dev/stdin, and those in UTF-16.
 */
#pragma once

/* Returns the colon-separated list, with each of those replaced by a copy that every process of the run can
 * read. The copy lasts as long as this process, also across exec. */
const char *piped_files_replace(const char *paths, int failure_status);

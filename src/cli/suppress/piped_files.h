/* Suppression files that can be read only once, such as <(...) and /dev/stdin. */
#pragma once

/* Returns the colon-separated list, with each pipe replaced by a copy that every process of the run can read.
 * The copy lasts as long as this process, also across exec. */
const char *piped_files_replace(const char *paths);

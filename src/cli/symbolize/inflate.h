/* libdw inflates all compressed debug sections when it opens a file, and with zlib that is most of the time
 * of a first report. libdeflate is about twice as fast. */
#pragma once

#include <libelf.h>

/* Does so beforehand, in memory, if libdeflate is installed. Any section that it cannot do is left to libdw,
 * unless we never read it: that is hidden. */
void inflate_sections(Elf *elf);

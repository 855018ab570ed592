/* Where the guard byte may stand in for the program's data: in memory that is writable, and that no other
 * process and no file would see change. */
#pragma once

#include "base/system/mapping.h"

/* Takes the next part off `rest`, and is true if that part is such memory. Needs LOCK_HIDDEN. */
bool closable_take_part(struct range *rest, struct range *part);

/* The mappings in this range have changed. Needs LOCK_HIDDEN. */
void closable_forget(struct range range);

/* From now on, not even a packet is taken to be writable. */
void closable_distrust_heap(void);

/* The items of the program's pools, as marks.c meets them. An item is searched once it is reached, and not
 * with the memory around it. All of this needs LOCK_HIDDEN. */
#pragma once

#include "track/leaks/marks.h"

/* Lists those items that are live and hold no other, as unreached. False when out of memory. */
bool item_marks_begin(struct marks *marks);
void item_marks_end(struct marks *marks);

/* Takes off `rest` its next part that lies in no item. False if none is left. */
bool item_marks_take_gap(const struct marks *marks, struct range *rest, struct range *gap);

/* Marks the packets that items are cut from. Such a packet is not judged: they are. What lies between them
 * is a root. */
void item_marks_set_holders(struct marks *marks, enum mark mark);

void item_marks_follow(struct marks *marks, uintptr_t address);

/* These have the item searched, or all that are reached once more. */
void item_marks_add_pending(struct marks *marks, struct item *item);
void item_marks_search_reached(struct marks *marks);

/* Follows the pointers that closed bytes hold. */
void item_marks_follow_closed(struct marks *marks);

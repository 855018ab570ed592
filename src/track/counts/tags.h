/* `memory tag`. A tag belongs to a range of packet numbers, so it costs an allocation nothing. */
#pragma once

#include "heap/packet.h"

/* An empty text ends tagging. False when out of memory. */
bool tag_from_now_on(const char *text);

/* NULL without one. */
const char *tag_of(const struct packet *packet);

/* Says of each packet that the roots do not lead to whether it is a possible, direct or indirect leak. */
#pragma once

#include "report/finding.h"
#include "track/leaks/marks.h"

/* Call once the roots have been followed. Visits the lost packets and items, and with `with_reachable` the
 * other live ones too. */
typedef void class_visitor(const struct packet *packet, enum leak_class leak, void *context);
void classify_packets(struct marks *marks, bool with_reachable, class_visitor *visit, void *context);

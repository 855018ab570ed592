/* Text files as some editors on Windows save them. */
#pragma once

#include "base/text/text.h"

/* Makes UTF-8 of UTF-16 that begins with a byte order mark, and leaves anything else. False if it is broken.
 */
bool text_narrow_utf16(struct text *content);

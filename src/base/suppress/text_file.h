/* Text files as editors on any system save them. */
#pragma once

#include "base/text/slice.h"
#include "base/text/text.h"

/* Makes UTF-8 of UTF-16 that begins with a byte order mark, and leaves anything else. Not by iconv, which
 * calls malloc. */
void text_narrow_utf16(struct text *content);

/* Moves the next line to `line`, less blanks at its ends. Lines end in LF, CRLF or CR. False at the end. */
bool slice_take_line(struct slice *rest, struct slice *line);

/* Text files as editors on any system save them. */
#pragma once

#include "base/text/slice.h"
#include "base/text/text.h"

/* By its byte order mark. */
bool slice_is_utf16(struct slice content);

/* Moves the next line to `line`, less blanks at its ends. Lines end in LF, CRLF or CR. False at the end. */
bool slice_take_line(struct slice *rest, struct slice *line);

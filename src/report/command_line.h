/* The command that started this process, for a hint that can be pasted into a shell. */
#pragma once

#include "base/text/text.h"

void command_line_add(struct text *out);

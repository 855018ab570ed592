/* Our handler stands in front of the signals that end a process. The program sees only its own settings. */
#pragma once

void signals_start(void);

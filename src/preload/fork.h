/* Holding every lock across fork, and giving the child a state of its own. */
#pragma once

void fork_start(void);

/* The thread that answers `ckalloc memory PID`. */
#pragma once

/* Call at start, and again in a forked child. Returns once the socket listens, or has said why it cannot. */
void server_start(void);

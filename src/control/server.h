/* The thread that answers `ckalloc memory PID`. */
#pragma once

/* Call at start, and again in a forked child. Returns once the socket listens, or has said why it cannot. */
void server_start(void);

/* Capabilities are a thread's own. Call when this thread's have changed: a new serving thread inherits them.
 * The old one would keep what the program gave up, or fail in a setgid that libc then aborts for. */
void server_renew(void);

/* What `ckalloc memory PID` and the serving thread agree on.
 *
 * The socket is a stream in the abstract namespace. The client sends its working directory, a NUL, the
 * command and a NUL. The server sends one status byte, then the answer, and closes. In a command, words
 * are separated by blanks and may be quoted as in CKALLOC_OPTIONS. */
#pragma once

#define CONTROL_SOCKET_FORMAT "ckalloc.%d" /* of the pid; follows the leading NUL, with none after it */

enum { CONTROL_REQUEST_MOST = 8192 };

enum control_status {
    CONTROL_DONE = '0',
    CONTROL_FOUND = '1',   /* `check` or `leaks` found something */
    CONTROL_REFUSED = '2', /* the answer says why */
};

/* What `ckalloc memory PID` and the serving thread agree on.
 *
 * The socket is a stream in the abstract namespace. The client sends its working directory, a NUL, the
 * command and a NUL. The server sends one status byte, then the answer, and closes. In a command, words
 * are separated by blanks and may be quoted as in CKALLOC_OPTIONS. With a command that writes a file, the
 * client opens that and passes the descriptor beside the request's first byte. */
#pragma once

#define CONTROL_SOCKET_FORMAT "ckalloc.%d" /* of the pid; follows the leading NUL, with none after it */

enum { CONTROL_REQUEST_MOST = 8192, CONTROL_ANSWER_PATIENCE_MS = 30000 };

/* The requests of `ckalloc growth`. Their answers end with an empty line, and bare numbers are in hex.
 *
 * A census is a JSON line with `program`, `frees`, `footprint` and `problem`, then a line for each stack with
 * live packets:  ID HASH BYTES PACKETS LOST-BYTES LOST-PACKETS
 * Only a scan looks for lost ones, and its `problem` is empty if it found them all.
 * The third is followed by ids, each after a blank. Each gets a JSON line with `hash` and `stack`, whose
 * frames have `module`, `build_id`, `offset` and `runtime`. */
#define CONTROL_CENSUS ":census"
#define CONTROL_SCAN ":scan"
#define CONTROL_STACKS ":stacks"

enum control_status {
    CONTROL_DONE = '0',
    CONTROL_FOUND = '1',   /* `check` or `leaks` found something */
    CONTROL_REFUSED = '2', /* the answer says why */
};

/* What the library and `ckalloc symbolize` agree on. The helper reads stdin and answers on stdout.
 *
 * Request, one line:  ADDRESS BUILD-ID PATH
 *   ADDRESS is bare hex, as the ELF file counts addresses, and lies inside the instruction asked about.
 *   BUILD-ID is hex, or `-` if unknown. A file with another build id gives no answer from that file.
 * Answer: one line for each frame, innermost inlined function first, then an empty line:
 *   FUNCTION <tab> LINKAGE-NAME <tab> FILE <tab> LINE
 *   FUNCTION is demangled. What is unknown is empty, and LINE then 0. With nothing known there is only
 *   the empty line. FILE is absolute where the debug info allows.
 *
 * A question may follow ADDRESS. Its numbers are hex too, and its answer has at most a FUNCTION: the name.
 *
 *   ,v,FROM-BASE,FROM-FP,FROM-SP   the variable of this frame that lies at these offsets
 *   ,m,SIZE,OFFSET                 the member at this offset of a packet, by the pointers that are in scope
 *
 * In every name, a control character or backslash travels as \xNN. */
#pragma once

#define SYMBOL_COMMAND "symbolize"
#define SYMBOL_VARIABLE ",v"
#define SYMBOL_MEMBER ",m"

enum { SYMBOL_MOST_INLINED = 32, SYMBOL_MOST_NAME = 2048 }; /* the helper cuts answers to these */

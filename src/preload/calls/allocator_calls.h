/* The own calls of jemalloc, tcmalloc and mimalloc. A program may mix them with malloc and free. */
#pragma once

/* Takes them over, if the next malloc is from one of those. Only the first call does anything. */
void allocator_calls_start(void);

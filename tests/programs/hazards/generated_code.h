/* Machine code made at run time, with no unwind data and junk in the frame pointer. */
#pragma once

#include "../common.h"

/* Returns function(size). */
typedef void *generated_call(size_t size, void *(*function)(size_t));

static inline generated_call *generate_call(void)
{
#if defined(__x86_64__)
    /* push rbp; mov ebp, 0x41414141; call rsi; pop rbp; ret */
    static const uint8_t code[] = {0x55, 0xbd, 0x41, 0x41, 0x41, 0x41, 0xff, 0xd6, 0x5d, 0xc3};
#else
    /* stp x29, x30, [sp, -16]!; mov x29, 0x4141; blr x1; ldp x29, x30, [sp], 16; ret */
    static const uint32_t code[] = {0xa9bf7bfd, 0xd288283d, 0xd63f0020, 0xa8c17bfd, 0xd65f03c0};
#endif
    char *page = mmap(NULL, sizeof code, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(page != MAP_FAILED);
    memcpy(page, code, sizeof code);
    if (mprotect(page, sizeof code, PROT_READ | PROT_EXEC) != 0)
        skip_test("no executable memory");
    __builtin___clear_cache(page, page + sizeof code);
    return (generated_call *)page;
}

/* Lets a program print places in its own code, as the library would ask about them. */
#pragma once

#include <link.h>
#include <stdio.h>

static __attribute__((noinline)) void print_place(void)
{
    ElfW(Addr) inside_call = (ElfW(Addr))__builtin_return_address(0) - 1;
    printf("%lx\n", (unsigned long)(inside_call - _r_debug.r_map->l_addr));
}

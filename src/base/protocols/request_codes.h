/* The client requests of valgrind.h and memcheck.h that are answered. Programs have the numbers built in. */
#pragma once

#include "base/system/mapping.h"

enum request_code {
    REQUEST_RUNNING_ON_VALGRIND = 0x1001,
    REQUEST_COUNT_ERRORS = 0x1201,
    REQUEST_MALLOCLIKE_BLOCK = 0x1301,
    REQUEST_FREELIKE_BLOCK,
    REQUEST_CREATE_MEMPOOL,
    REQUEST_DESTROY_MEMPOOL,
    REQUEST_MEMPOOL_ALLOC,
    REQUEST_MEMPOOL_FREE,
    REQUEST_MEMPOOL_TRIM,
    REQUEST_MOVE_MEMPOOL,
    REQUEST_MEMPOOL_CHANGE,
    REQUEST_MEMPOOL_EXISTS,
    REQUEST_RESIZEINPLACE_BLOCK,
    REQUEST_PRINTF = 0x1403,
    REQUEST_PRINTF_BACKTRACE,
    REQUEST_CHANGE_ERR_DISABLEMENT = 0x1801,

    REQUEST_MAKE_MEM_NOACCESS = 'M' << 24 | 'C' << 16,
    REQUEST_MAKE_MEM_UNDEFINED,
    REQUEST_MAKE_MEM_DEFINED,
    REQUEST_CHECK_MEM_IS_ADDRESSABLE = REQUEST_MAKE_MEM_NOACCESS + 4,
    REQUEST_CHECK_MEM_IS_DEFINED,
    REQUEST_DO_LEAK_CHECK,
    REQUEST_COUNT_LEAKS,
    REQUEST_MAKE_MEM_DEFINED_IF_ADDRESSABLE = REQUEST_MAKE_MEM_NOACCESS + 11,
    REQUEST_COUNT_LEAK_BLOCKS,
    REQUEST_ENABLE_ADDR_ERROR_REPORTING_IN_RANGE,
    REQUEST_DISABLE_ADDR_ERROR_REPORTING_IN_RANGE,
};

/* The detail of the one invalid free that memcheck has other words for. */
#define NO_SUCH_POOL "no pool has been created at this address, or it has been destroyed"

/* As the program lays it out. */
struct client_request {
    uintptr_t code;
    uintptr_t arguments[5];
};

/* A length may be anything, so the range ends where addresses do. */
static inline struct range requested_range(uintptr_t address, size_t length)
{
    const uintptr_t end = (uintptr_t)1 << 62;
    address = smaller(address, end);
    return (struct range){address, address + smaller(length, end - address)};
}

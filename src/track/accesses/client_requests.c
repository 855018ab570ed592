#include "track/accesses/client_requests.h"

#include "base/system/lock.h"
#include "report/unanswered_requests.h"
#include "track/accesses/access.h"
#include "track/closed/closed_bytes.h"
#include "track/faults/muting.h"
#include "track/requests/definedness.h"
#include "track/requests/leak_requests.h"
#include "track/requests/pools.h"
#include "track/requests/printing.h"

static uintptr_t mark(enum request_code code, struct range range, const struct call *call)
{
    lock_take(LOCK_HIDDEN);
    if (code == REQUEST_MAKE_MEM_NOACCESS)
        closed_bytes_close(range);
    else if (code != REQUEST_MAKE_MEM_DEFINED_IF_ADDRESSABLE)
        closed_bytes_open(range);
    if (code == REQUEST_MAKE_MEM_UNDEFINED)
        definedness_revoke(range);
    lock_release(LOCK_HIDDEN);
    if (code >= REQUEST_MAKE_MEM_DEFINED)
        definedness_declare(range, call);
    return UINTPTR_MAX;
}

/* Returns the first byte that cannot be accessed, or 0. */
static uintptr_t check_addressable(struct range range, struct call *call)
{
    uintptr_t at = range.begin;
    while (at < range.end && !address_is_unreadable(at)) {
        size_t room = access_room((const void *)at);
        if (room < range.end - at) {
            access_raise(call, ACCESS_READ, at, range.end - at);
            return at + room;
        }
        at = room == NOT_HEAP ? page_of(at).end : range.end;
    }
    if (at >= range.end)
        return 0;
    if (slab_at(at))
        access_raise(call, ACCESS_READ, at, range.end - at);
    else
        fault_raise(&(struct finding){.kind = FOUND_OUT_OF_BOUNDS,
                                      .exact = true,
                                      .access = ACCESS_READ,
                                      .address = at,
                                      .length = range.end - at,
                                      .detail = "no readable memory is mapped there"},
                    call);
    return at;
}

void client_request_answer(struct stub_frame *frame, struct registers caller)
{
    const struct client_request *request = (const void *)frame->registers[RAX];
    const uintptr_t *given = request->arguments;
    uintptr_t *result = &frame->registers[RDX];
    struct range range = requested_range(given[0], given[1]);
    struct call call = {.caller = &caller};
    switch (request->code) {
    case REQUEST_RUNNING_ON_VALGRIND:
        *result = 1;
        break;
    case REQUEST_COUNT_ERRORS:
        *result = faults_met() + leak_requests_errors();
        break;
    case REQUEST_CHANGE_ERR_DISABLEMENT:
        muting_change_in_thread(given[0] == 1);
        break;
    case REQUEST_DISABLE_ADDR_ERROR_REPORTING_IN_RANGE:
    case REQUEST_ENABLE_ADDR_ERROR_REPORTING_IN_RANGE:
        muting_change_in_range(range, request->code == REQUEST_DISABLE_ADDR_ERROR_REPORTING_IN_RANGE);
        *result = 1;
        break;
    case REQUEST_PRINTF:
    case REQUEST_PRINTF_BACKTRACE:
        *result = printing_answer((const char *)given[0], (va_list *)given[1],
                                  request->code == REQUEST_PRINTF ? NULL : call_stack(&call));
        break;
    case REQUEST_MALLOCLIKE_BLOCK ... REQUEST_RESIZEINPLACE_BLOCK:
        *result = pools_answer(request, &call);
        break;
    case REQUEST_MAKE_MEM_NOACCESS:
    case REQUEST_MAKE_MEM_UNDEFINED:
    case REQUEST_MAKE_MEM_DEFINED:
    case REQUEST_MAKE_MEM_DEFINED_IF_ADDRESSABLE:
        *result = mark(request->code, range, &call);
        break;
    case REQUEST_CHECK_MEM_IS_ADDRESSABLE:
        call.name = "VALGRIND_CHECK_MEM_IS_ADDRESSABLE";
        *result = check_addressable(range, &call);
        break;
    case REQUEST_CHECK_MEM_IS_DEFINED:
        call.name = "VALGRIND_CHECK_MEM_IS_DEFINED";
        *result = check_addressable(range, &call) ?: definedness_check(range, &call);
        break;
    case REQUEST_DO_LEAK_CHECK:
        leak_requests_check(request, &call, stub_roots(frame));
        break;
    case REQUEST_COUNT_LEAKS:
    case REQUEST_COUNT_LEAK_BLOCKS:
        leak_requests_count(request);
        break;
    default:
        unanswered_request_note(request->code);
    }
}

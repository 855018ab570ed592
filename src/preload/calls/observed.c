#include "preload/calls/observed.h"

#include "base/options/options.h"
#include "base/system/sys.h"
#include "preload/next.h"
#include "preload/start.h"
#include "track/experiment/experiment.h"
#include "track/unset/unset_in_calls.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/uio.h>

/* One call, from before it is made until after. */
struct output {
    int descriptor;
    const struct iovec *list;
    size_t count;
    struct written *kept;
};

/* A bad pointer must get its error number from the kernel. */
static bool can_read(const void *pointer, size_t length)
{
    uintptr_t first = (uintptr_t)pointer;
    return length && first + length > first && address_is_readable(first) &&
           address_is_readable(first + length - 1);
}

/* The bytes are taken now: once they have arrived, the thread that received them may free the buffers. */
static void before(struct output *output, struct call *call)
{
    size_t length = 0;
    for (size_t i = 0; i < output->count; i++) {
        struct iovec buffer = output->list[i];
        experiment_lift_trap(buffer.iov_base, buffer.iov_len, call);
        if (buffer.iov_len && !can_read(buffer.iov_base, buffer.iov_len))
            return;
        if (options.check_uninitialised)
            unset_check_bytes(call->name, buffer.iov_base, buffer.iov_len);
        length += buffer.iov_len;
    }
    if (experiment_is_on())
        output->kept = experiment_add_output(output->descriptor, output->list, length);
}

static long after(const struct output *output, long result)
{
    if (output->kept)
        output->kept->length = smaller(output->kept->length, result > 0 ? result : 0);
    for (size_t i = 0; experiment_traps_reads() && i < output->count; i++)
        if (can_read(&output->list[i], sizeof *output->list))
            experiment_lower_trap(output->list[i].iov_base);
    return result;
}

static struct output from_list(long descriptor, const struct iovec *list, size_t count)
{
    experiment_lift_trap(list, 0, NULL);
    bool is_sound = count <= UIO_MAXIOV && can_read(list, count * sizeof *list);
    return (struct output){(int)descriptor, list, is_sound ? count : 0, NULL};
}

static struct output from_message(long descriptor, const struct msghdr *message)
{
    experiment_lift_trap(message, 0, NULL);
    return can_read(message, sizeof *message) ? from_list(descriptor, message->msg_iov, message->msg_iovlen)
                                              : (struct output){0};
}

#define BUFFER ((struct output){(int)a, &(struct iovec){(void *)b, c}, 1, NULL})
#define LIST from_list(a, (const struct iovec *)b, (int)c)
#define MESSAGE from_message(a, (const struct msghdr *)b)
#define STREAM ((struct output){((FILE *)a)->_fileno, &(struct iovec){(void *)b, c}, 1, NULL})

#define OBSERVED_CALLS(CALL)                                                                                 \
    CALL(write, BUFFER)                                                                                      \
    CALL(pwrite, BUFFER)                                                                                     \
    CALL(pwrite64, BUFFER)                                                                                   \
    CALL(send, BUFFER)                                                                                       \
    CALL(sendto, BUFFER)                                                                                     \
    CALL(writev, LIST)                                                                                       \
    CALL(pwritev, LIST)                                                                                      \
    CALL(pwritev64, LIST)                                                                                    \
    CALL(pwritev2, LIST)                                                                                     \
    CALL(pwritev64v2, LIST)                                                                                  \
    CALL(sendmsg, MESSAGE)

#define OBSERVER_AS(shown, symbol, what)                                                                     \
    static long observe_##symbol(long a, long b, long c, long d, long e, long f)                             \
    {                                                                                                        \
        struct output output = what;                                                                         \
        before(&output, &(struct call){.name = (shown), .caller = CALLER_REGISTERS});                        \
        return after(&output, NEXT_AS(any_call, #symbol)(a, b, c, d, e, f));                                 \
    }
#define OBSERVER(symbol, what) OBSERVER_AS(#symbol, symbol, what)

OBSERVED_CALLS(OBSERVER)
OBSERVER_AS("write", _IO_file_write, STREAM)

void *observed_or_next(const char *name)
{
#define OBSERVER_IF_NAMED(symbol, what)                                                                      \
    if (strcmp(name, #symbol) == 0)                                                                          \
        return (void *)observe_##symbol;
    /* The name is looked at first: most callers are string functions, which the start itself uses. */
    if ((name[0] == 'w' && name[1] == 'r') || (name[0] == 'p' && name[1] == 'w') ||
        (name[0] == 's' && name[1] == 'e')) {
        if (start_is_tracking() && (experiment_is_on() || options.check_uninitialised)) {
            OBSERVED_CALLS(OBSERVER_IF_NAMED)
        }
    }
    return dynamic_next(name);
}

/* The page is left writable: in some versions of glibc it is so already, and holds other data. */
static void observe_streams(const char *table_name)
{
    enum { TABLE_WORDS = 21 };
    void **table = dynamic_next(table_name);
    void *write_function = dynamic_next("_IO_file_write");
    for (void **entry = table; table && write_function && entry < table + TABLE_WORDS; entry++)
        if (*entry == write_function &&
            sys_call(SYS_mprotect, page_of((uintptr_t)entry).begin, page_size(), PROT_READ | PROT_WRITE) == 0)
            *entry = (void *)observe__IO_file_write;
}

void observed_start(void)
{
    if (experiment_is_on()) {
        observe_streams("_IO_file_jumps");
        observe_streams("_IO_wfile_jumps");
    }
}

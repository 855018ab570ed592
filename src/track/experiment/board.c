#include "track/experiment/board.h"

#include "base/system/process.h"
#include "base/system/sys.h"
#include "base/text/text.h"
#include "heap/bytes.h"
#include "heap/large.h"
#include "stack/frames.h"
#include "stack/module.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static struct board *map_board(const char *path)
{
    int file = sys_open(path, O_RDWR);
    if (file < 0)
        return NULL;
    long mapped =
        sys_call(SYS_lseek, file, 0, SEEK_END) == sizeof(struct board)
            ? sys_call(SYS_mmap, 0, sizeof(struct board), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
            : -1;
    sys_close(file);
    if (mapped > 0)
        sys_call(SYS_madvise, mapped, sizeof(struct board), MADV_RANDOM); /* or each fault reads ahead */
    return mapped > 0 ? (struct board *)mapped : NULL;
}

void board_attach(struct board_view *view, const char *path)
{
    struct board *board = map_board(path);
    if (!board || board->size != sizeof *board ||
        !(view->known_stacks = metadata_allocate_sparse(MOST_STACKS * sizeof *view->known_stacks)))
        return;
    view->board = board;
    view->plan = board->plan;
    view->plan.effect[sizeof view->plan.effect - 1] = '\0';
    fetch_add(&board->processes, 1);
}

/* The room holds zeroes. */
static void copy_name(char *room, size_t size, const char *name)
{
    for (size_t i = 0; i < size - 1 && name[i]; i++)
        room[i] = name[i];
}

struct board_stack *board_stack_of(const struct board_view *view, const struct stack *stack)
{
    struct board *board = view->board;
    uint32_t *known = stack->id < MOST_STACKS ? &view->known_stacks[stack->id] : NULL;
    if (likely(known && load_relaxed(known)))
        return &board->stacks[load_relaxed(known) - 1];
    struct board_stack *entry = board_stack_with_hash(board, stack_hash(stack));
    entry->is_own = stack_is_own(stack);
    const struct module *module = stack->first_outside < stack->frame_count
                                      ? module_by_id(stack_modules(stack)[stack->first_outside])
                                      : NULL;
    copy_name(entry->module, sizeof entry->module, module ? base_name(module->path) : "");
    if (known)
        store_relaxed(known, entry - board->stacks + 1);
    return entry;
}

static uint64_t sum_of(const unsigned char *bytes, size_t length)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < length; i++)
        sum += (bytes[i] + 1UL) * (bytes[i] + 256UL);
    return sum;
}

static struct written *begin_record(struct board *board, int descriptor, size_t length)
{
    size_t at = fetch_add(&board->output_length, sizeof(struct written) + round_up(length, 8));
    if (at > OUTPUT_KEPT - sizeof(struct written))
        return NULL;
    struct written *written = (struct written *)(board->output + at);
    copy_name(written->program, sizeof written->program, process_name());
    written->descriptor = descriptor;
    written->length = written->room = smaller(length, OUTPUT_KEPT - sizeof *written - at);
    return written;
}

struct written *board_add_output(struct board *board, int descriptor, const struct iovec *buffers,
                                 size_t length)
{
    struct written *written = length ? begin_record(board, descriptor, length) : NULL;
    size_t room = written ? smaller(written->room, length) : 0;
    for (size_t done = 0; done < length; done += buffers++->iov_len) {
        size_t kept = smaller(buffers->iov_len, room - smaller(room, done));
        if (kept)
            bytes_copy((uintptr_t)(written + 1) + done, (uintptr_t)buffers->iov_base, kept);
        if (kept < buffers->iov_len)
            fetch_add(&board->unkept_sum,
                      sum_of((const unsigned char *)buffers->iov_base + kept, buffers->iov_len - kept));
    }
    return written;
}

#include "cli/find/board_file.h"

#include "cli/common/xalloc.h"
#include "cli/find/scratch.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* The file is sparse, and a full disk would end the program with SIGBUS. */
static bool has_room(int file)
{
    struct statvfs disk;
    struct rlimit limit;
    return fstatvfs(file, &disk) == 0 &&
           (!disk.f_blocks || disk.f_bavail * disk.f_frsize > 2 * sizeof(struct board)) &&
           getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur >= sizeof(struct board);
}

static struct board *map(int file, int flags)
{
    void *mapped = mmap(NULL, sizeof(struct board), PROT_READ | PROT_WRITE, flags, file, 0);
    if (mapped == MAP_FAILED)
        return NULL;
    madvise(mapped, sizeof(struct board), MADV_RANDOM);
    return mapped;
}

struct board_file board_file_create(const struct plan *plan, struct board_stacks chosen)
{
    struct board_file made = {.path = scratch_create()};
    int file = open(made.path, O_RDWR | O_CLOEXEC);
    if (file >= 0 && has_room(file) && ftruncate(file, sizeof(struct board)) == 0 && fchmod(file, 0666) == 0)
        made.board = map(file, MAP_SHARED);
    if (file >= 0)
        close(file);
    if (!made.board)
        made = (struct board_file){.board = needed(map(-1, MAP_PRIVATE | MAP_ANONYMOUS))};
    made.board->size = sizeof(struct board);
    made.board->plan = *plan;
    for (size_t i = 0; i < chosen.count; i++)
        board_stack_with_hash(made.board, chosen.items[i].hash)->is_chosen = true;
    return made;
}

void board_file_remove(struct board_file *file)
{
    munmap(file->board, sizeof *file->board);
    if (file->path)
        unlink(file->path);
}

static size_t stacks_end(const struct board *board)
{
    return smaller(load_relaxed(&board->stack_count) + 1UL, MOST_BOARD_STACKS);
}

uint64_t board_allocations(const struct board *board)
{
    uint64_t total = 0;
    for (size_t i = 0, end = stacks_end(board); i < end; i++)
        total += load_relaxed(&board->stacks[i].packets);
    return total;
}

struct board_stacks board_list_stacks(const struct board *board)
{
    size_t end = stacks_end(board);
    struct board_stacks stacks = {needed(calloc(end, sizeof *stacks.items)), 0};
    for (int wants_own = 1; wants_own >= 0; wants_own--) {
        for (size_t i = 0; i < end && stacks.count < end; i++) {
            struct board_stack stack = board->stacks[i];
            stack.module[sizeof stack.module - 1] = '\0';
            if (stack.hash && stack.packets && stack.is_own == wants_own)
                stacks.items[stacks.count++] = stack;
        }
    }
    return stacks;
}

const unsigned char *board_next_output(const struct board *board, size_t *at, struct written *written)
{
    if (*at >= board->output_length || *at > OUTPUT_KEPT - sizeof *written)
        return NULL;
    memcpy(written, board->output + *at, sizeof *written);
    written->program[sizeof written->program - 1] = '\0';
    *at += sizeof *written;
    const unsigned char *bytes = board->output + *at;
    written->room = smaller(written->room, OUTPUT_KEPT - *at);
    written->length = smaller(written->length, written->room);
    *at += round_up(written->room, 8);
    return bytes;
}

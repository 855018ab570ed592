#include "support/input.h"

#include "base/system/seccomp.h"
#include "support/harness.h"

#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static __thread uint64_t random_state;

void random_seed(uint64_t seed)
{
    random_state = seed << 32;
}

uint64_t random_word(void)
{
    uint64_t word = hash_step(0, ++random_state);
    for (int round = 0; round < 2; round++)
        word = hash_step(0, word ^ word >> 32);
    return word ^ word >> 32;
}

size_t random_below(size_t bound)
{
    return bound ? random_word() % bound : 0;
}

static size_t splice_in(char *bytes, size_t length, size_t capacity, size_t at, struct slice piece)
{
    size_t added = smaller(piece.length, capacity - length);
    memmove(bytes + at + added, bytes + at, length - at);
    memcpy(bytes + at, piece.bytes, added);
    return length + added;
}

size_t mutate(char *bytes, size_t length, size_t capacity, struct slice donor)
{
    enum { REPLACE, REMOVE, CUT, SPLICE, KINDS = SPLICE + 2 };
    for (size_t left = 1 + random_below(3); left; left--) {
        size_t kind = length ? random_below(KINDS) : SPLICE;
        size_t at = random_below(length + (kind >= SPLICE));
        if (kind == REPLACE) {
            bytes[at] = (char)random_word();
        } else if (kind == REMOVE) {
            memmove(bytes + at, bytes + at + 1, --length - at);
        } else if (kind == CUT) {
            length = at;
        } else {
            size_t from = random_below(donor.length);
            struct slice piece = {donor.bytes + from, 1 + random_below(donor.length - from)};
            length = splice_in(bytes, length, capacity, at, piece);
        }
    }
    return length;
}

struct range fenced_pages(size_t least_size)
{
    size_t size = round_up(least_size, page_size());
    char *all = mmap(NULL, size + 2 * page_size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    EXPECT(all != MAP_FAILED && mprotect(all + page_size(), size, PROT_READ | PROT_WRITE) == 0);
    return (struct range){(uintptr_t)all + page_size(), (uintptr_t)all + page_size() + size};
}

struct slice against_a_fence(struct range pages, struct slice input)
{
    char *place = (char *)(random_below(2) ? pages.begin : pages.end - input.length);
    return (struct slice){memcpy(place, input.bytes, input.length), input.length};
}

/* The kernel does the write, with the value that is there, and so reports a fault instead of raising it. */
bool address_is_writable(uintptr_t address)
{
    int ends[2];
    EXPECT(pipe(ends) == 0);
    bool writable = write(ends[1], (void *)address, 1) == 1 && read(ends[0], (void *)address, 1) == 1;
    close(ends[0]);
    close(ends[1]);
    return writable;
}

size_t resident_pages(struct range range)
{
    size_t count = 0;
    for (uintptr_t page = round_down(range.begin, page_size()); page < range.end; page += page_size()) {
        unsigned char state;
        EXPECT(mincore((void *)page, page_size(), &state) == 0);
        count += state & 1;
    }
    return count;
}

/* Only the library's copy of the filter is set, so Check and the sanitizers carry on. */
void refuse_new_mappings(void)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    seccomp_add_filter(&(struct sock_fprog){COUNT_OF(code), code});
}

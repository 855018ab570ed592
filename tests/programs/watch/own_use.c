// Uses packets rightly up to their last byte. All come from one stack, whose hash a first run with the
// argument "overflow" reveals.
#include "../common.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/un.h>

static const char text[] = "The quick brown fox jumps over the lazy dog, and then does it once more.";
static int ends[2];

static SEPARATE void *make(size_t size)
{
    return OPAQUE(calloc(size, 1));
}

static void memory_calls(char *packet, size_t size)
{
    for (size_t from = size - (size < 18 ? size : 18); from < size; from++) {
        CHECK(all_bytes_are(memset(packet + from, (int)from, size - from), size - from, from));
        CHECK(memcmp(OPAQUE(memcpy(packet + from, text, size - from)), text, size - from) == 0);
    }
    USE(memmove(packet + 1, packet, size - 1));
    CHECK(snprintf(packet, size, "%s", OPAQUE(&text[0])) > 0 && strlen(packet) == size - 1);
}

#define RECEIVES(call)                                                                                       \
    CHECK(write(ends[1], text, size) == (ssize_t)size && memset(packet, 0, size) &&                          \
          (size_t)(call) == size && memcmp(packet, text, size) == 0)

static void input_calls(char *packet, size_t size)
{
    struct iovec halves[] = {{packet, size / 2}, {packet + size / 2, size - size / 2}};
    struct mmsghdr message = {.msg_hdr = {.msg_iov = halves, .msg_iovlen = 2}};
    RECEIVES(read(ends[0], packet, size));
    RECEIVES(readv(ends[0], halves, 2));
    RECEIVES(preadv2(ends[0], halves, 2, -1, 0));
    RECEIVES(recv(ends[0], packet, size, 0));
    RECEIVES(recvfrom(ends[0], packet, size, 0, NULL, NULL));
    RECEIVES(recvmsg(ends[0], &message.msg_hdr, 0));
    RECEIVES(recvmmsg(ends[0], &message, 1, 0, NULL) * message.msg_len);
    FILE *stream = fdopen(dup(ends[0]), "r");
    CHECK(stream && setvbuf(stream, NULL, _IONBF, 0) == 0);
    RECEIVES(fread(packet, 1, size, stream));
    CHECK(fclose(stream) == 0 && getrandom(packet, size, 0) == (ssize_t)size);
    CHECK(write(ends[1], packet, size) == (ssize_t)size && read(ends[0], packet, size) == (ssize_t)size);
    CHECK(readv(ends[0], OPAQUE((struct iovec *)8), 1) == -1 && errno == EFAULT);
}

static void stream_buffer(char *packet, size_t size)
{
    FILE *stream = fdopen(dup(ends[0]), "r");
    CHECK(stream && setvbuf(stream, packet, _IOFBF, size) == 0);
    CHECK(write(ends[1], text, size) == (ssize_t)size);
    for (size_t i = 0; i < size; i++)
        CHECK(getc(stream) == text[i]);
    CHECK(fclose(stream) == 0);
}

/* Results of the kernel's, each in the last bytes of the packet. */
static void results(char *packet, size_t size)
{
#define LAST(type) ((type *)(packet + size - sizeof(type)))
    int *pair = LAST(int) - 1;
    CHECK(pipe(pair) == 0 && write(pair[1], "x", 1) == 1);
    int reading = pair[0];
    CHECK(close(pair[1]) == 0);
    *LAST(struct pollfd) = (struct pollfd){.fd = reading, .events = POLLIN};
    CHECK(poll(LAST(struct pollfd), 1, -1) == 1);
    CHECK(ioctl(reading, FIONREAD, LAST(int)) == 0 && *LAST(int) == 1);
    int poller = epoll_create1(0);
    CHECK(epoll_ctl(poller, EPOLL_CTL_ADD, reading, &(struct epoll_event){.events = EPOLLIN}) == 0);
    CHECK(epoll_wait(poller, LAST(struct epoll_event), 1, -1) == 1);
    CHECK(fstat(reading, LAST(struct stat)) == 0 && S_ISFIFO(LAST(struct stat)->st_mode));
    CHECK(getsockopt(ends[0], SOL_SOCKET, SO_TYPE, LAST(int), &(socklen_t){sizeof(int)}) == 0);
    *LAST(socklen_t) = sizeof(struct sockaddr_un);
    CHECK(getsockname(ends[0], (struct sockaddr *)packet, LAST(socklen_t)) == 0);
    CHECK(sigaction(SIGTERM, NULL, LAST(struct sigaction)) == 0);
    CHECK(write(ends[1], "x", 1) == 1);
    CHECK(recvfrom(ends[0], &(char){0}, 1, 0, (struct sockaddr *)packet, LAST(socklen_t)) == 1);
    pid_t child = fork();
    if (child == 0)
        _exit(7);
    CHECK(waitpid(child, LAST(int), 0) == child && WEXITSTATUS(*LAST(int)) == 7);
    CHECK(close(reading) == 0 && close(poller) == 0);
}

static void *count_and_read(void *place)
{
    int zeroes = open("/dev/zero", O_RDONLY);
    for (int i = 0; i < 1000; i++) {
        __atomic_fetch_add((short *)place, 1, __ATOMIC_RELAXED);
        CHECK(read(zeroes, (char *)place + 2, 2) == 2);
    }
    CHECK(close(zeroes) == 0 && *(short *)place == 1000);
    return NULL;
}

static void threads(char *packet, size_t size)
{
    pthread_t others[] = {start_thread(count_and_read, packet + size - 4),
                          start_thread(count_and_read, packet + size - 8)};
    count_and_read(packet + size - 12);
    join_thread(others[0]);
    join_thread(others[1]);
}

static void overflow(char *packet, size_t size)
{
    packet[size] = 0;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*use)(char *packet, size_t size);
        size_t least, most;
    } uses[] = {{"memory", memory_calls, 1, 70},  {"input", input_calls, 1, 40},
                {"stream", stream_buffer, 1, 20}, {"results", results, 200, 200},
                {"threads", threads, 28, 28},     {"overflow", overflow, 1, 1}};
    CHECK(argc == 2 && socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    size_t chosen = 0;
    while (strcmp(uses[chosen].name, argv[1]) != 0)
        CHECK(++chosen < sizeof uses / sizeof *uses);
    for (volatile size_t size = uses[chosen].least; size <= uses[chosen].most; size++) {
        char *packet = make(size);
        uses[chosen].use(packet, size);
        free(packet);
    }
    return 0;
}

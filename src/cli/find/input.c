#include "cli/find/input.h"

#include "cli/common/messages.h"
#include "cli/find/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK = 64 * 1024 };

static off_t file_start = -1;

static struct {
    int file;
    off_t length;
    bool complete;
} recording = {.file = -1};

/* The pipe to the present run. We hold its reading end too, so a write never fails for want of a reader. */
static struct {
    int reading, writing;
    off_t sent;
} feed = {-1, -1, 0};

void input_prepare(void)
{
    struct stat status;
    if (fstat(STDIN_FILENO, &status) == 0 && (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)))
        recording.file = scratch_open_unnamed();
    else
        file_start = lseek(STDIN_FILENO, 0, SEEK_CUR);
}

static void close_end(int *end)
{
    if (*end >= 0)
        close(*end);
    *end = -1;
}

static void pass_on_end_of_input(void)
{
    if (recording.complete && feed.sent == recording.length)
        close_end(&feed.writing);
}

int input_begin_run(void)
{
    if (recording.file < 0) {
        if (file_start >= 0)
            lseek(STDIN_FILENO, file_start, SEEK_SET);
        return STDIN_FILENO;
    }
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0 || fcntl(ends[1], F_SETFL, O_NONBLOCK) != 0)
        fail(STATUS_TROUBLE, "cannot make a pipe for the program's input: %s", strerror(errno));
    feed.reading = ends[0];
    feed.writing = ends[1];
    feed.sent = 0;
    pass_on_end_of_input();
    return feed.reading;
}

struct pollfd input_awaited(void)
{
    if (feed.writing >= 0 && feed.sent == recording.length)
        return (struct pollfd){.fd = STDIN_FILENO, .events = POLLIN};
    return (struct pollfd){.fd = feed.writing, .events = POLLOUT};
}

static void record_more(void)
{
    char bytes[CHUNK];
    ssize_t length = read(STDIN_FILENO, bytes, sizeof bytes);
    recording.complete = length == 0 || (length < 0 && errno != EAGAIN);
    for (ssize_t done = 0, written; done < length; done += written) {
        written = pwrite(recording.file, bytes + done, length - done, recording.length);
        if (written <= 0)
            fail(STATUS_TROUBLE, "cannot keep the input for the next run: %s", strerror(errno));
        recording.length += written;
    }
}

static void send_more(void)
{
    char bytes[CHUNK];
    ssize_t length = pread(recording.file, bytes, sizeof bytes, feed.sent);
    ssize_t written = length > 0 ? write(feed.writing, bytes, length) : -1;
    if (written < 0 && errno != EAGAIN)
        fail(STATUS_TROUBLE, "cannot pass on the input: %s", strerror(errno));
    feed.sent += written > 0 ? written : 0;
}

void input_advance(void)
{
    if (feed.sent == recording.length)
        record_more();
    else
        send_more();
    pass_on_end_of_input();
}

void input_end_run(void)
{
    close_end(&feed.reading);
    close_end(&feed.writing);
}

/* Answers the library's requests for rewritten modules, on the socket that is its standard input. */
#include "base/system/file_passing.h"
#include "cli/commands.h"
#include "cli/common/messages.h"
#include "cli/rewrite/disk_cache.h"
#include "cli/rewrite/rewrite.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static int store_in_memory(const struct buffer *result)
{
    int file = memfd_create("ckalloc", 0);
    if (write(file, result->bytes, result->length) == (ssize_t)result->length)
        return file;
    close(file);
    return -1;
}

static int find_or_make(int module, const struct rewrite_request *request, uint8_t *answer)
{
    int cache = disk_cache_open(request->cache);
    int turn = disk_cache_take_turn(cache, request->key);
    int entry = disk_cache_find(cache, request->key);
    struct buffer result = {0};
    if (entry < 0 && (*answer = rewrite_module(module, request, &result)) == REWRITE_DONE &&
        (entry = disk_cache_store(cache, request->key, &result)) < 0)
        entry = store_in_memory(&result);
    free(result.bytes);
    close(turn);
    close(cache);
    return entry;
}

int rewrite_command(int argc, char **argv)
{
    (void)argc, (void)argv;
    signal(SIGXFSZ, SIG_IGN); /* the program's limits are ours too */
    struct rewrite_request request;
    for (int module; sys_receive_with_file(STDIN_FILENO, &request, sizeof request, &module); close(module)) {
        request.cache[sizeof request.cache - 1] = 0;
        uint8_t answer = REWRITE_DONE;
        int entry = find_or_make(module, &request, &answer);
        sys_send_with_file(STDIN_FILENO, &answer, sizeof answer, entry);
        close(entry);
    }
    return STATUS_CLEAN;
}

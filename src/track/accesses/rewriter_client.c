#include "track/accesses/rewriter_client.h"

#include "base/options/options.h"
#include "base/system/file_passing.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "stack/copies.h"
#include "stack/helper.h"

#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>

/* Under LOCK_REWRITING. Static, to spare the stack of a thread that calls dlopen. */
static struct rewrite_request request;

/* Only an absolute path counts. */
static const char *folder_in(const char *assignment)
{
    size_t length = strlen(assignment);
    for (char *const *entry = getauxval(AT_SECURE) ? NULL : process_first_environment(); entry && *entry;
         entry++)
        if (strncmp(*entry, assignment, length) == 0)
            return (*entry)[length] == '/' ? *entry + length : NULL;
    return NULL;
}

static void choose_cache(void)
{
    char space[256];
    struct text path = TEXT_IN(space);
    if (folder_in("XDG_CACHE_HOME="))
        text_format(&path, "%s/ckalloc", folder_in("XDG_CACHE_HOME="));
    else if (folder_in("HOME="))
        text_format(&path, "%s/.cache/ckalloc", folder_in("HOME="));
    else
        text_format(&path, "/tmp/ckalloc-cache-%lu", sys_call(SYS_geteuid));
    if (path.length < sizeof request.cache)
        memcpy(request.cache, path.bytes, path.length);
    text_release(&path);
}

bool rewriter_locate(void)
{
    char space[256];
    struct text path = TEXT_IN(space);
    struct stat status;
    bool is_there =
        helper_find(&path) && sys_call(SYS_newfstatat, AT_FDCWD, text_string(&path), &status, 0) == 0;
    text_release(&path);
    if (!is_there)
        return false;
    request.checks_unset = options.check_uninitialised;
    const int64_t build[] = {status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec,
                             request.checks_unset};
    fingerprint_add(&request.seed, build, sizeof build);
    choose_cache();
    return true;
}

static int find_in_cache(struct rewriter_client *client, struct copy_header *header)
{
    if (client->cache < 0)
        client->cache = sys_open(request.cache, O_RDONLY | O_DIRECTORY);
    if (client->cache < 0 || !cache_is_private(client->cache))
        return -1;
    char name[CACHE_NAME_SIZE];
    cache_entry_name(request.key, name);
    int file = sys_call(SYS_openat, client->cache, name, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
    if (file >= 0 && cache_is_private(file) && copy_read_header(file, request.key, header))
        return file;
    sys_close(file);
    return -1;
}

static int ask_rewriter(struct rewriter_client *client, int module, struct copy_header *header,
                        const char **problem)
{
    if (client->socket < 0 && (client->socket = helper_start(REWRITE_COMMAND, problem)) < 0) {
        *problem = "the rewriter could not be started";
        return -1;
    }
    uint8_t answer = REWRITE_FAILED;
    int file = -1;
    if (!sys_send_with_file(client->socket, &request, sizeof request, module) ||
        !sys_receive_with_file(client->socket, &answer, sizeof answer, &file)) {
        sys_close(client->socket);
        client->socket = -1;
    }
    if (file >= 0 && copy_read_header(file, request.key, header))
        return file;
    sys_close(file);
    *problem = answer == REWRITE_OTHER_CODE
                   ? "its code differs from its file, as under a debugger's breakpoint"
                   : "the rewriter failed on it";
    return -1;
}

int rewriter_get_copy(struct rewriter_client *client, const struct dl_phdr_info *module, const char *path,
                      struct copy_header *header, const char **problem)
{
    request.key = module_key(request.seed, module->dlpi_addr, module->dlpi_phdr, module->dlpi_phnum);
    int copy = find_in_cache(client, header);
    if (copy >= 0)
        return copy;
    int file = sys_open(path, O_RDONLY);
    if (file < 0) {
        *problem = "its file cannot be read";
        return -1;
    }
    request.large_copies_end = copies_end_of_large(module->dlpi_addr);
    copy = ask_rewriter(client, file, header, problem);
    sys_close(file);
    return copy;
}

void rewriter_client_close(struct rewriter_client *client)
{
    sys_close(client->cache);
    sys_close(client->socket);
}

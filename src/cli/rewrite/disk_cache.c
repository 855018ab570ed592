#include "cli/rewrite/disk_cache.h"

#include "cli/common/xalloc.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#define MOST_BYTES (2048 * MIB)
#define LOCK_FILE "lock"
#define PARTIAL_SUFFIX ".partial"

enum { MOST_ENTRIES = 4096, PRIVATE_FOLDER = 0700, PRIVATE_FILE = 0600 };

int disk_cache_open(const char *path)
{
    char *parent = formatted("%s", path);
    char *slash = strrchr(parent, '/');
    if (slash) {
        *slash = 0;
        mkdir(parent, PRIVATE_FOLDER);
        mkdir(path, PRIVATE_FOLDER);
    }
    free(parent);
    int cache = open(path, O_RDONLY | O_DIRECTORY);
    if (cache < 0 || cache_is_private(cache))
        return cache;
    close(cache);
    return -1;
}

int disk_cache_take_turn(int cache, struct fingerprint key)
{
    int lock = openat(cache, LOCK_FILE, O_RDWR | O_CREAT | O_NOFOLLOW, PRIVATE_FILE);
    struct flock byte = {.l_type = F_WRLCK, .l_start = (off_t)(key.words[0] % INT32_MAX), .l_len = 1};
    fcntl(lock, F_SETLKW, &byte);
    return lock;
}

int disk_cache_find(int cache, struct fingerprint key)
{
    char name[CACHE_NAME_SIZE];
    cache_entry_name(key, name);
    int file = openat(cache, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
    if (cache_is_private(file) && copy_read_header(file, key, &(struct copy_header){0}))
        return file;
    close(file);
    return -1;
}

struct listed {
    char name[CACHE_NAME_SIZE + sizeof PARTIAL_SUFFIX];
    size_t size;
    time_t used;
};

static int by_last_use(const void *a, const void *b)
{
    const struct listed *first = a, *second = b;
    return (first->used > second->used) - (first->used < second->used);
}

static bool is_entry(const char *name)
{
    size_t digits = strspn(name, "0123456789abcdef");
    return digits == CACHE_NAME_SIZE - 1 && (!name[digits] || strcmp(name + digits, PARTIAL_SUFFIX) == 0);
}

/* A process that has an entry mapped keeps it, whatever happens to its name. */
static void make_room(int cache, size_t size)
{
    DIR *folder = fdopendir(openat(cache, ".", O_RDONLY | O_DIRECTORY));
    struct listed *entries = NULL;
    size_t count = 0;
    struct stat status;
    for (const struct dirent *found; folder && (found = readdir(folder));) {
        if (!is_entry(found->d_name) || fstatat(cache, found->d_name, &status, AT_SYMLINK_NOFOLLOW) != 0)
            continue;
        entries = with_room(entries, count, sizeof *entries);
        entries[count] =
            (struct listed){.size = status.st_size, .used = larger(status.st_atime, status.st_mtime)};
        memcpy(entries[count++].name, found->d_name, strlen(found->d_name));
        size += status.st_size;
    }
    if (folder)
        closedir(folder);
    if (count)
        qsort(entries, count, sizeof *entries, by_last_use);
    for (size_t i = 0; i < count && (size > MOST_BYTES || count - i >= MOST_ENTRIES); i++) {
        unlinkat(cache, entries[i].name, 0);
        size -= entries[i].size;
    }
    free(entries);
}

/* The program may need the disk more than we do. */
static bool disk_has_room(int cache, size_t size)
{
    struct statvfs disk;
    return fstatvfs(cache, &disk) == 0 && disk.f_bavail * disk.f_frsize / 2 > size;
}

/* Waiting for the disk once is cheaper than reading a long entry at every start. */
static void seal(int file, const struct copy_header *header)
{
    enum { SHORTEST_SEALED = 2 << 20 };
    time_t now = time(NULL);
    if (header->size >= SHORTEST_SEALED && fdatasync(file) == 0)
        futimens(file, (struct timespec[]){{.tv_nsec = UTIME_OMIT}, {now, copy_seal(header, now)}});
}

int disk_cache_store(int cache, struct fingerprint key, const struct buffer *entry)
{
    if (cache < 0)
        return -1;
    make_room(cache, entry->length);
    char name[CACHE_NAME_SIZE];
    cache_entry_name(key, name);
    char *partial = formatted("%s" PARTIAL_SUFFIX, name);
    unlinkat(cache, partial, 0);
    int file = disk_has_room(cache, entry->length)
                   ? openat(cache, partial, O_RDWR | O_CREAT | O_EXCL, PRIVATE_FILE)
                   : -1;
    if (write(file, entry->bytes, entry->length) != (ssize_t)entry->length ||
        renameat(cache, partial, cache, name) != 0) {
        unlinkat(cache, partial, 0);
        close(file);
        file = -1;
    } else {
        seal(file, (const struct copy_header *)entry->bytes);
    }
    free(partial);
    return file;
}

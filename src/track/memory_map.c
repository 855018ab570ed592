#include "track/memory_map.h"

#include "base/glibc/threads.h"
#include "base/system/sys.h"
#include "base/text/slice.h"
#include "base/text/text.h"

#include <link.h>
#include <pthread.h>
#include <string.h>

struct map_line {
    struct range range;
    struct slice permissions, path;
};

static bool parse_line(struct slice text, struct map_line *line)
{
    struct slice field;
    if (!slice_take_number(&text, 16, &line->range.begin) || !slice_take_prefix(&text, "-") ||
        !slice_take_number(&text, 16, &line->range.end) || !slice_take_prefix(&text, " "))
        return false;
    slice_split(&text, ' ', &line->permissions);
    for (int i = 0; i < 3; i++) /* offset, device and inode */
        slice_split(&text, ' ', &field);
    line->path = slice_trim(text);
    return line->permissions.length == 4;
}

/* Passes over lines that it does not understand. False at the end. */
static bool take_line(struct slice *rest, struct map_line *line)
{
    for (struct slice text; rest->length;) {
        slice_split(rest, '\n', &text);
        if (parse_line(text, line))
            return true;
    }
    return false;
}

static bool starts_with(struct slice text, const char *prefix)
{
    return slice_take_prefix(&text, prefix);
}

/* Its queues hold the data of the requests that are under way. */
static bool is_io_uring(const struct map_line *line)
{
    return starts_with(line->path, "anon_inode:[io_uring]");
}

/* Reading a device's memory can have effects. Code and constants from files hold no heap pointers. */
static bool may_hold_pointers(const struct map_line *line)
{
    struct slice path = line->path;
    if (starts_with(path, "/dev/"))
        return starts_with(path, "/dev/zero") || starts_with(path, "/dev/shm/");
    return line->permissions.bytes[1] == 'w' ? !starts_with(path, "anon_inode:") || is_io_uring(line)
                                             : !path.length || starts_with(path, "[anon:");
}

static void add_if_sealed(struct memory_map *map, const struct map_line *line, const struct map_line *beside)
{
    if (slice_is(line->permissions, "r--p") && slice_is(beside->permissions, "rw-p") &&
        starts_with(line->path, "/") && line->path.length == beside->path.length &&
        memcmp(line->path.bytes, beside->path.bytes, line->path.length) == 0)
        array_push(&map->regions, (struct region){line->range, .is_sealed = true});
}

static void add_line(struct memory_map *map, const struct map_line *line, const struct map_line *previous)
{
    if (line->permissions.bytes[0] == 'r' && may_hold_pointers(line)) {
        struct region region = {line->range,
                                .is_shared = starts_with(line->path, "/dev/zero") || is_io_uring(line)};
        array_push(&map->regions, region);
    }
    add_if_sealed(map, line, previous);
    add_if_sealed(map, previous, line);
    if (starts_with(line->path, "/") && !starts_with(line->path, "/dev/")) {
        ranges_add(&map->files, line->range);
        if (line->permissions.bytes[2] == 'x')
            ranges_add(&map->code, line->range);
    }
}

static bool read_lines(struct text *file)
{
    bool known = sys_read_file("/proc/self/maps", SIZE_MAX, file) == 0;
    /* That file is empty once the main thread has ended, but it is the one that an emulator gets right. */
    return file->length ? known : sys_read_file("/proc/thread-self/maps", SIZE_MAX, file) == 0;
}

struct mapping_facts memory_map_look_up(uintptr_t address)
{
    struct mapping_facts facts = {.range = {0, UINTPTR_MAX}};
    struct text file = {0};
    read_lines(&file);
    struct slice rest = {file.bytes, file.length};
    for (struct map_line line; facts.range.end == UINTPTR_MAX && take_line(&rest, &line);) {
        if (line.range.end <= address)
            facts.range.begin = line.range.end;
        else if (address < line.range.begin)
            facts.range.end = line.range.begin;
        else
            facts = (struct mapping_facts){
                line.range, starts_with(line.permissions, "rw") && line.permissions.bytes[3] == 'p',
                line.path.length && !starts_with(line.path, "[")};
    }
    text_release(&file);
    return facts;
}

bool memory_map_read(struct memory_map *map)
{
    struct text file = {0};
    bool known = read_lines(&file);
    struct map_line previous = {.permissions = slice_of(""), .path = slice_of("")};
    struct slice rest = {file.bytes, file.length};
    for (struct map_line line; known && take_line(&rest, &line); previous = line)
        add_line(map, &line, &previous);
    ranges_sort(&map->files);
    ranges_sort(&map->code);
    text_release(&file);
    return known && map->regions.count && !map->regions.cut;
}

static void add_region(struct memory_map *map, struct range range)
{
    array_push(&map->regions, (struct region){.range = range});
}

static int add_module(struct dl_phdr_info *info, size_t size, void *map)
{
    (void)size;
    for (const ElfW(Phdr) *header = info->dlpi_phdr; header < info->dlpi_phdr + info->dlpi_phnum; header++) {
        uintptr_t begin =
            header->p_type == PT_TLS ? (uintptr_t)info->dlpi_tls_data : info->dlpi_addr + header->p_vaddr;
        if (begin && (header->p_type == PT_TLS || (header->p_type == PT_LOAD && header->p_flags & PF_W)))
            add_region(map, (struct range){begin, begin + header->p_memsz});
    }
    return 0;
}

void memory_map_guess(struct memory_map *map, struct range stack)
{
    dl_iterate_phdr(add_module, map);
    add_region(map, stack);
    add_region(map, (struct range){pthread_self(), pthread_self() + glibc_descriptor_size()});
}

void memory_map_release(struct memory_map *map)
{
    array_release(&map->regions);
    array_release(&map->files);
    array_release(&map->code);
}

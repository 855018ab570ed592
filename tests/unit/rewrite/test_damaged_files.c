/* Whatever a module's file or a cache entry holds, its readers stay within bounds and come to an end. */
#include "cli/rewrite/rewrite.h"
#include "support/harness.h"
#include "support/input.h"

#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ROUNDS = 400, MOST_BYTES = 1 << 17 };

static uint8_t sample[MOST_BYTES], changed[MOST_BYTES];
static size_t sample_size;

static void read_sample(void)
{
    char path[PATH_MAX];
    ck_assert(realpath("/proc/self/exe", path) && chdir(dirname(path)) == 0);
    FILE *file = fopen("libunit-sample.so", "r");
    ck_assert(file);
    sample_size = fread(sample, 1, sizeof sample, file);
    ck_assert(feof(file) && fclose(file) == 0);
}

static int file_of(const void *bytes, size_t length)
{
    int file = memfd_create("input", 0);
    EXPECT(write(file, bytes, length) == (ssize_t)length);
    return file;
}

static bool is_sound(const void *bytes, size_t length, struct fingerprint key)
{
    int file = file_of(bytes, length);
    bool is_accepted = copy_read_header(file, key, &(struct copy_header){0});
    close(file);
    return is_accepted;
}

/* With the key that the library would have sent for such a module. */
static bool rewrite(const void *bytes, size_t length, struct buffer *result)
{
    int file = file_of(bytes, length);
    struct rewrite_request request = {.checks_unset = random_below(2)};
    struct image image = {0};
    if (image_open(&image, file))
        request.key = image_key_in_file(&image, request.seed);
    image_close(&image);
    bool is_done = rewrite_module(file, &request, result) == REWRITE_DONE;
    close(file);
    EXPECT(!is_done || is_sound(result->bytes, result->length, request.key));
    return is_done;
}

/* In place, since a file whose parts have moved is refused at once. */
static void damage(struct range part)
{
    static const uint64_t extremes[] = {0, 1, 0x7f, 0x80, 0xffff, INT32_MAX, 1U << 31, INT64_MAX, UINT64_MAX};
    for (size_t left = 1 + random_below(4); left; left--) {
        size_t width = (size_t)1 << random_below(4);
        size_t at = round_down(part.begin + random_below(part.end - part.begin), width);
        uint64_t old;
        memcpy(&old, changed + at, sizeof old);
        const uint64_t values[] = {random_word(), extremes[random_below(COUNT_OF(extremes))],
                                   old + random_below(33) - 16, old ^ 1U << random_below(16)};
        memcpy(changed + at, &values[random_below(COUNT_OF(values))], width);
    }
}

static struct range part_named(const char *name)
{
    Elf64_Ehdr file;
    memcpy(&file, sample, sizeof file);
    if (strcmp(name, "file header") == 0)
        return (struct range){0, sizeof file};
    if (strcmp(name, "segments") == 0)
        return (struct range){file.e_phoff, file.e_phoff + file.e_phnum * sizeof(Elf64_Phdr)};
    if (strcmp(name, "sections") == 0)
        return (struct range){file.e_shoff, file.e_shoff + file.e_shnum * sizeof(Elf64_Shdr)};
    const Elf64_Shdr *sections = (const Elf64_Shdr *)(sample + file.e_shoff);
    const char *names = (const char *)sample + sections[file.e_shstrndx].sh_offset;
    const Elf64_Shdr *section = sections;
    while (strcmp(names + section->sh_name, name) != 0)
        EXPECT_THAT(++section < sections + file.e_shnum, "the sample has no %s", name);
    return (struct range){section->sh_offset, section->sh_offset + section->sh_size};
}

static const char *const parts[] = {"file header", "segments", "sections",  ".eh_frame_hdr",
                                    ".eh_frame",   ".text",    ".rodata",   ".gcc_except_table",
                                    ".symtab",     ".dynsym",  ".rela.dyn", ".plt"};

TEST_EACH(a_damaged_module_is_rewritten_or_refused, parts)
{
    read_sample();
    random_seed(_i + 1);
    size_t done = 0;
    for (int round = 0; round < ROUNDS; round++) {
        memcpy(changed, sample, sample_size);
        damage(part_named(parts[_i]));
        struct buffer result = {0};
        done += rewrite(changed, random_below(20) ? sample_size : random_below(sample_size), &result);
        free(result.bytes);
    }
    ck_assert_uint_gt(done, ROUNDS / 10);
}
END_TEST

TEST(a_damaged_entry_is_refused)
{
    read_sample();
    random_seed(1);
    struct buffer entry = {0};
    ck_assert(rewrite(sample, sample_size, &entry));
    const struct copy_header *header = (const struct copy_header *)entry.bytes;
    ck_assert(header->patch_count > 0 && entry.length < MOST_BYTES);
    for (int round = 0; round < 10 * ROUNDS; round++) {
        memcpy(changed, entry.bytes, entry.length);
        size_t length = entry.length;
        if (round % 3)
            damage((struct range){0, round % 3 == 1 ? sizeof *header : length});
        else
            length = mutate((char *)changed, length, MOST_BYTES, (struct slice){(char *)entry.bytes, length});
        bool is_whole = length >= entry.length && memcmp(changed, entry.bytes, entry.length) == 0;
        EXPECT_THAT(is_sound(changed, length, header->key) == is_whole, "round %d", round);
    }
    free(entry.bytes);
}
END_TEST

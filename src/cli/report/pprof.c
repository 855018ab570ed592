/* Live bytes as the message Profile of pprof's profile.proto. Its repeated fields may come in any order, so
 * each string, function and location is written when it is first used. */
#include "base/text/text.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"
#include "cli/report/formats.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

enum { MOST_STACKS = 20000 };

enum {
    PROFILE_SAMPLE_TYPE = 1,
    PROFILE_SAMPLE,
    PROFILE_MAPPING,
    PROFILE_LOCATION,
    PROFILE_FUNCTION,
    PROFILE_STRING
};
enum { PAIR_NAME = 1, PAIR_VALUE };
enum { SAMPLE_LOCATION = 1, SAMPLE_VALUE, SAMPLE_LABEL };
enum { MAPPING_ID = 1, MAPPING_FILE = 5, MAPPING_HAS_FUNCTIONS = 7, MAPPING_HAS_FILES, MAPPING_HAS_LINES };
enum { LOCATION_ID = 1, LOCATION_MAPPING, LOCATION_LINE = 4 };
enum { LINE_FUNCTION = 1, LINE_NUMBER };
enum { FUNCTION_ID = 1, FUNCTION_NAME, FUNCTION_FILE = 4 };

enum { WIRE_NUMBER = 0, WIRE_BYTES = 2 };

struct writer {
    struct text profile;
    json_t *strings, *functions, *locations; /* the number of each, by a name for it */
    bool has_mapping;
};

static void add_varint(struct text *message, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        text_add_char(message, (char)(value | 0x80));
    text_add_char(message, (char)value);
}

static void add_number(struct text *message, unsigned field, uint64_t value)
{
    add_varint(message, field << 3 | WIRE_NUMBER);
    add_varint(message, value);
}

static void add_bytes(struct text *message, unsigned field, const char *bytes, size_t length)
{
    add_varint(message, field << 3 | WIRE_BYTES);
    add_varint(message, length);
    text_add_bytes(message, bytes, length);
}

static void add_message(struct text *message, unsigned field, struct text *part)
{
    add_bytes(message, field, part->bytes, part->length);
    text_release(part);
}

/* Returns whether the key is new. Numbers count from 1. */
static bool number_for(json_t *numbers, const char *key, uint64_t *number)
{
    if ((*number = number_at(numbers, key)))
        return false;
    *number = json_object_size(numbers) + 1;
    json_object_set_new(numbers, key, json_integer((json_int_t)*number));
    return true;
}

static uint64_t string_index(struct writer *writer, const char *string)
{
    uint64_t number;
    if (number_for(writer->strings, string, &number))
        add_bytes(&writer->profile, PROFILE_STRING, string, strlen(string));
    return number - 1;
}

/* Both a sample's type and a label are two strings. */
static void add_pair(struct writer *writer, struct text *message, unsigned field, const char *name,
                     const char *value)
{
    char space[32];
    struct text pair = TEXT_IN(space);
    add_number(&pair, PAIR_NAME, string_index(writer, name));
    add_number(&pair, PAIR_VALUE, string_index(writer, value));
    add_message(message, field, &pair);
}

static uint64_t function_id(struct writer *writer, const json_t *frame)
{
    char *name = frame ? frame_name(frame) : formatted("(other stacks)");
    char *key = formatted("%s\n%s", name, string_at(frame, "file"));
    uint64_t id;
    if (number_for(writer->functions, key, &id)) {
        char space[64];
        struct text function = TEXT_IN(space);
        add_number(&function, FUNCTION_ID, id);
        add_number(&function, FUNCTION_NAME, string_index(writer, name));
        add_number(&function, FUNCTION_FILE, string_index(writer, string_at(frame, "file")));
        add_message(&writer->profile, PROFILE_FUNCTION, &function);
    }
    free(key);
    free(name);
    return id;
}

static uint64_t location_id(struct writer *writer, const json_t *frame)
{
    uint64_t function = function_id(writer, frame);
    char key[48];
    snprintf(key, sizeof key, "%llu %lld", (unsigned long long)function, number_at(frame, "line"));
    uint64_t id;
    if (number_for(writer->locations, key, &id)) {
        char spaces[2][64];
        struct text location = TEXT_IN(spaces[0]);
        struct text line = TEXT_IN(spaces[1]);
        add_number(&line, LINE_FUNCTION, function);
        add_number(&line, LINE_NUMBER, number_at(frame, "line"));
        add_number(&location, LOCATION_ID, id);
        add_number(&location, LOCATION_MAPPING, 1);
        add_message(&location, LOCATION_LINE, &line);
        add_message(&writer->profile, PROFILE_LOCATION, &location);
    }
    return id;
}

/* One mapping for all, which tells pprof that there is nothing left to symbolize. */
static void add_mapping(struct writer *writer, const char *program)
{
    char space[64];
    struct text mapping = TEXT_IN(space);
    add_number(&mapping, MAPPING_ID, 1);
    add_number(&mapping, MAPPING_FILE, string_index(writer, program));
    for (unsigned field = MAPPING_HAS_FUNCTIONS; field <= MAPPING_HAS_LINES; field++)
        add_number(&mapping, field, true);
    add_message(&writer->profile, PROFILE_MAPPING, &mapping);
    writer->has_mapping = true;
}

static void add_sample(const char *program, json_t *stack, struct amount amount, void *context)
{
    struct writer *writer = context;
    if (!writer->has_mapping)
        add_mapping(writer, program);
    char space[512];
    struct text sample = TEXT_IN(space);
    for (size_t i = 0; i == 0 || i < json_array_size(stack); i++)
        add_number(&sample, SAMPLE_LOCATION, location_id(writer, json_array_get(stack, i)));
    add_number(&sample, SAMPLE_VALUE, amount.packets);
    add_number(&sample, SAMPLE_VALUE, amount.bytes);
    add_pair(writer, &sample, SAMPLE_LABEL, "program", program);
    add_message(&writer->profile, PROFILE_SAMPLE, &sample);
}

static void write_gzipped(FILE *out, const struct text *bytes)
{
    enum { WITH_GZIP_HEADER = 16, MEMORY_LEVEL = 8 };
    z_stream stream = {.next_in = (Bytef *)bytes->bytes, .avail_in = bytes->length};
    if (bytes->cut || deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + WITH_GZIP_HEADER,
                                   MEMORY_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK)
        fail(STATUS_TROUBLE, "out of memory");
    for (int result = Z_OK; result == Z_OK;) {
        Bytef packed[BUFSIZ];
        stream.next_out = packed;
        stream.avail_out = sizeof packed;
        result = deflate(&stream, Z_FINISH);
        fwrite(packed, 1, sizeof packed - stream.avail_out, out);
    }
    deflateEnd(&stream);
}

void write_pprof(FILE *out, const struct report *report)
{
    struct writer writer = {.strings = json_object(), .functions = json_object(), .locations = json_object()};
    string_index(&writer, "");
    /* The names of Go's heap profiles. pprof shows the last type by default. */
    add_pair(&writer, &writer.profile, PROFILE_SAMPLE_TYPE, "inuse_objects", "count");
    add_pair(&writer, &writer.profile, PROFILE_SAMPLE_TYPE, "inuse_space", "bytes");
    merge_visit_profile(report, PROFILE_LIVE, MOST_STACKS, add_sample, &writer);
    write_gzipped(out, &writer.profile);
    text_release(&writer.profile);
    json_decref(writer.strings);
    json_decref(writer.functions);
    json_decref(writer.locations);
}

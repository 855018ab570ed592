#include "base/dwarf/frame_entry.h"

static struct reader read_record(struct range bounds, uintptr_t address)
{
    struct reader reader = reader_at(bounds, address);
    return read_block(&reader, read_unsigned(&reader, 4));
}

static bool read_common(struct range bounds, uintptr_t address, struct common_entry *common)
{
    struct reader record = read_record(bounds, address);
    *common = (struct common_entry){.handlers_encoding = ENCODING_OMITTED};
    if (read_unsigned(&record, 4) != 0)
        return false;
    unsigned version = read_unsigned(&record, 1);
    struct reader letters = record;
    while (read_unsigned(&record, 1)) {
    }
    common->code_unit = read_leb(&record, false);
    common->data_unit = read_leb(&record, true);
    common->return_register = version == 1 ? read_unsigned(&record, 1) : read_leb(&record, false);
    common->has_augmentation = read_unsigned(&letters, 1) == 'z';
    if (common->has_augmentation) {
        struct reader data = read_block(&record, read_leb(&record, false));
        for (unsigned letter; (letter = read_unsigned(&letters, 1));) {
            unsigned encoding = letter == 'R' || letter == 'L' || letter == 'P' ? read_unsigned(&data, 1) : 0;
            if (letter == 'R')
                common->address_encoding = encoding;
            else if (letter == 'L')
                common->handlers_encoding = encoding;
            else if (letter == 'P')
                read_encoded(&data, encoding);
            common->is_signal |= letter == 'S';
        }
    }
    common->instructions = record;
    return !record.failed;
}

const entry_index_row *entry_index(struct range bounds, uintptr_t header, size_t *count)
{
    enum { VERSION = 1, FOUR_BYTES_FROM_HEADER = 0x3b };
    struct reader reader = reader_at(bounds, header);
    unsigned version = read_unsigned(&reader, 1);
    unsigned pointer_encoding = read_unsigned(&reader, 1);
    unsigned count_encoding = read_unsigned(&reader, 1);
    bool is_known = version == VERSION && read_unsigned(&reader, 1) == FOUR_BYTES_FROM_HEADER;
    read_encoded(&reader, pointer_encoding);
    size_t listed = (uint32_t)read_encoded(&reader, count_encoding);
    uintptr_t rows = read_block(&reader, listed * sizeof(entry_index_row)).at;
    *count = is_known && !reader.failed ? listed : 0;
    return (const entry_index_row *)rows;
}

bool entry_read(struct range bounds, uintptr_t address, struct frame_entry *entry)
{
    struct reader record = read_record(bounds, address);
    uintptr_t common_address = record.at;
    common_address -= read_unsigned(&record, 4);
    if (record.failed || !read_common(bounds, common_address, &entry->common))
        return false;
    entry->function = read_encoded(&record, entry->common.address_encoding);
    entry->length = read_encoded(&record, entry->common.address_encoding & ENCODING_FORMAT);
    entry->augmentation = read_block(&record, entry->common.has_augmentation ? read_leb(&record, false) : 0);
    entry->instructions = record;
    return !record.failed;
}

#include "track/leaks/interior.h"

#include "stack/module.h"

enum { WORD = sizeof(uintptr_t) };

static bool read_word(const struct packet *packet, size_t offset, uintptr_t *word)
{
    uintptr_t address = packet->start + offset;
    if (offset + WORD > packet->size || !(packet->slab->is_all_readable || address_is_readable(address)))
        return false;
    *word = WORD_AT(address);
    return true;
}

/* A table of virtual functions lies in a module, and so does the code that its first entries lead to. */
static bool is_virtual_table(const struct memory_map *map, uintptr_t address)
{
    enum { MOST_ENTRIES = 20 };
    if (address % WORD || !ranges_hold(&map->files, address))
        return false;
    for (uintptr_t at = address; at < address + (size_t)MOST_ENTRIES * WORD && address_is_readable(at);
         at += WORD)
        if (WORD_AT(at))
            return ranges_hold(&map->code, WORD_AT(at));
    return false;
}

static bool is_from_loader(const struct packet *packet)
{
    const struct stack *stack = depot_stack(packet->seen.status.allocating_stack);
    return stack->frame_count && range_holds(module_loader_range(), stack->pcs[0]);
}

/* The layouts in which a header stands before what the program points to. */
static bool is_past_header(const struct packet *packet, size_t offset)
{
    uintptr_t first;
    uintptr_t second;
    size_t rest = packet->size - offset;
    if (offset % WORD || offset > 3 * (size_t)WORD || !read_word(packet, 0, &first))
        return false;
    switch (offset / WORD) {
    case 1: /* a length in bytes, or the count of new[] */
        return first ? rest && rest % first == 0 : !rest && packet->seen.status.allocator == BY_NEW_ARRAY;
    case 2: /* glibc's table of a thread's TLS blocks, which memcheck has libc free where we cannot */
        return rest == (first + 1) * 2 * WORD && is_from_loader(packet);
    default: /* the length, capacity and count of owners of the old std::string */
        return read_word(packet, WORD, &second) && first <= second && second + 1 == rest;
    }
}

static bool is_to_base_class(const struct memory_map *map, const struct packet *packet, size_t offset)
{
    uintptr_t outer;
    uintptr_t inner;
    return offset % WORD == 0 && read_word(packet, 0, &outer) && read_word(packet, offset, &inner) &&
           is_virtual_table(map, outer) && is_virtual_table(map, inner);
}

enum hold interior_hold(const struct memory_map *map, const struct packet *packet, uintptr_t address)
{
    size_t offset = address - packet->start;
    if (offset > packet->size)
        return HOLDS_NOT;
    if (!offset || is_past_header(packet, offset) || is_to_base_class(map, packet, offset))
        return HOLDS_SURELY;
    return offset < packet->size ? HOLDS_POSSIBLY : HOLDS_NOT;
}

#include "cli/rewrite/request_tests.h"

#include <string.h>

enum { ROTATIONS_SIZE = 16 };

static const uint8_t marker[] = {0x48, 0xc1, 0xc7, 3,    0x48, 0xc1, 0xc7, 13,   0x48, 0xc1,
                                 0xc7, 61,   0x48, 0xc1, 0xc7, 51,   0x48, 0x87, 0xdb};

bool client_requests_occur_in(const struct image *image)
{
    return memmem(image->memory + image->text, image->text_end - image->text, marker, sizeof marker);
}

bool instruction_is_client_request(const struct image *image, const struct instruction *it)
{
    return it->mnemonic == ZYDIS_MNEMONIC_XCHG && it->length == sizeof marker - ROTATIONS_SIZE &&
           it->at - image->text >= ROTATIONS_SIZE &&
           memcmp(image->memory + it->at - ROTATIONS_SIZE, marker, sizeof marker) == 0;
}

void request_test_emit(struct output *out, const struct function *function, const struct instruction *it)
{
    struct check check = {.kind = CHECK_CLIENT_REQUEST, .size = function_may_use_red_zone(function)};
    struct destination stub = emit_stub(out, it->at, &check, 1);
    output_begin(out, ROW_ACCESS_TEST, it->at);
    emit_jump_to_stub(out, ALWAYS, stub);
}

// Once frames are registered, libgcc's unwinder allocates while it holds its own lock.
#include "generated_code.h"

#include <unwind.h>

void __register_frame(void *table);
void __deregister_frame(void *table);

/* An .eh_frame section of one CIE and one FDE, whose instructions are all no-ops. */
static struct {
    uint32_t cie_length, cie_id;
    uint8_t version, augmentation, code_alignment, data_alignment, return_register, cie_instructions[3];
    uint32_t fde_length, distance_to_cie;
    uint64_t first_address, address_count;
    uint32_t terminator;
} table = {12, 0, 1, 0, 1, 0x78, 16, {0}, 20, 20, 0, 20, 0};

static _Unwind_Reason_Code count_frame(MAYBE_UNUSED struct _Unwind_Context *context, void *count)
{
    churn(1);
    ++*(int *)count;
    return _URC_NO_REASON;
}

int main(void)
{
    generated_call *call = generate_call();
    table.first_address = (uintptr_t)call;
    __register_frame(&table);
    int frames = 0;
    _Unwind_Backtrace(count_frame, &frames);
    CHECK(frames > 1);
    free(call(100, malloc));
    __deregister_frame(&table);
    return 0;
}

// A failing new calls the new-handler until it gives up, then throws or returns null.
// flags: -std=c++17
#include "../common.h"

#include <initializer_list>
#include <new>

static int handler_calls;

static void give_up_on_third_call()
{
    churn(1);
    if (++handler_calls % 3 == 0)
        std::set_new_handler(nullptr);
}

static void throw_at_once()
{
    handler_calls++;
    throw std::bad_alloc();
}

template <typename Attempt> static void try_with_each_handler(Attempt attempt)
{
    for (std::new_handler handler : {std::new_handler(), &give_up_on_third_call, &throw_at_once}) {
        std::set_new_handler(handler);
        try {
            puts(attempt(OPAQUE(size_t{1} << 60)) ? "a block" : "null");
        } catch (const std::bad_alloc &) {
            puts("bad_alloc");
        }
        printf("%d handler calls\n", handler_calls);
    }
}

int main()
{
    try_with_each_handler([](size_t size) { return OPAQUE(operator new(size)); });
    try_with_each_handler([](size_t size) { return OPAQUE(operator new[](size)); });
    try_with_each_handler([](size_t size) { return OPAQUE(operator new (size, std::align_val_t{64})); });
    try_with_each_handler([](size_t size) { return OPAQUE(operator new(size, std::nothrow)); });
    try_with_each_handler(
        [](size_t size) { return OPAQUE(operator new[](size, std::align_val_t{64}, std::nothrow)); });
    return 0;
}

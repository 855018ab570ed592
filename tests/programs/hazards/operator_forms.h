/* Uses every form of new with its own delete. */
#pragma once

#include "../common.h"

#include <new>
#include <string>

struct alignas(256) Aligned {
    char bytes[300];
};

template <typename Type> void use_operators_on()
{
    Type *objects[] = {new Type(), new (std::nothrow) Type(), new Type[3](), new (std::nothrow) Type[3]()};
    for (Type *object : objects)
        CHECK(object && reinterpret_cast<uintptr_t>(OPAQUE(object)) % alignof(Type) == 0);
    delete OPAQUE(objects[0]);
    delete OPAQUE(objects[1]);
    delete[] OPAQUE(objects[2]);
    delete[] OPAQUE(objects[3]);
}

inline void use_every_operator()
{
    use_operators_on<long>();
    use_operators_on<Aligned>();
    use_operators_on<std::string>();
    const std::align_val_t alignment{64};
    operator delete(OPAQUE(operator new(0)));
    operator delete(OPAQUE(operator new(8, std::nothrow)), std::nothrow);
    operator delete[](OPAQUE(operator new[](8, std::nothrow)), std::nothrow);
    operator delete(OPAQUE(operator new(8, alignment)), alignment);
    operator delete[](OPAQUE(operator new[](8, alignment)), 8, alignment);
    operator delete(OPAQUE(operator new(8, alignment, std::nothrow)), alignment, std::nothrow);
    operator delete[](OPAQUE(operator new[](8, alignment, std::nothrow)), alignment, std::nothrow);
}

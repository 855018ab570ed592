// Loaded with RTLD_DEEPBIND by a C program. With POOL, it replaces some of the operators.
// flags: -O0 -w -shared -fPIC
#include <cstdlib>
#include <string>

#ifdef POOL
void *operator new(size_t size)
{
    alignas(16) static char pool[4096];
    static size_t used;
    return pool + (used += (size + 15) / 16 * 16);
}

void operator delete(void *) noexcept
{
}
#endif

extern "C" void plugin_work(long is_wrong)
{
    delete new std::string(100, 'x');
    long *counter = new long(1);
    if (is_wrong)
        free(counter); /* GUILTY */
    else
        delete counter;
}

// A virtual method of a deleted object is called.
// kind: crash
// fill: freed
// signal: SIGSEGV
#include "bug.h"

struct Listener {
    virtual ~Listener() = default;
    virtual void notify() = 0;
};

struct Logger : Listener {
    void notify() override;
};

SEPARATE void Logger::notify()
{
}

int main()
{
    Listener *listener = OPAQUE(new Logger);
    BUG_OR_FIX(delete OPAQUE(listener), );
    listener->notify(); /* GUILTY FOUND */
    BUG_OR_FIX(, delete listener);
    return 0;
}

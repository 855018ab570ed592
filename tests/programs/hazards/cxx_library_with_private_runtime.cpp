// Objects cross between the program's new and delete and a library's own, as in rustc's LLVM wrapper.
// library: private_runtime.cpp
#include "../common.h"

int *library_new();
void library_delete(const int *number);

int main()
{
    delete library_new();
    library_delete(new int(8));
    return 0;
}

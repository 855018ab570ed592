// A stripped library with a C++ runtime of its own, which it does not export.
// flags: -s -static-libstdc++ -Wl,--exclude-libs,ALL

int *library_new()
{
    return new int(7);
}

void library_delete(const int *number)
{
    delete number;
}

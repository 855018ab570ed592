// A C++ plugin that makes and deletes objects for its host.
// flags: -fno-sized-deallocation

extern "C" int *plugin_new()
{
    return new int(7);
}

extern "C" void plugin_delete(const int *number)
{
    delete number;
}

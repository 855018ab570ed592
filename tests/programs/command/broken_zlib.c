// flags: -shared -fPIC
// Preloaded, it keeps zlib from inflating anything. Under the name of libdeflate, it is of no use as that.
int inflate(void *stream, int flush)
{
    enum { DATA_ERROR = -3 };
    return DATA_ERROR;
}

/* Linked with Tcl's static library. With DETOUR, Tcl_Free has a shape that ckalloc does not know. */
// flags: -fPIC
#ifdef DETOUR
void own_free(void *pointer) __asm__("__real_TclpFree");
void detour(void *pointer) __asm__("__wrap_TclpFree");

void detour(void *pointer)
{
    own_free(pointer);
}
#endif

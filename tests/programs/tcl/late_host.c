/* Loads Tcl as Python's tkinter does, late and RTLD_LOCAL, and prints the result of a script.
 * Usage: late_host LIBRARY SCRIPT */
#include <dlfcn.h>
#include <stdio.h>
#include <tcl.h>

#define LOADED(function) ((__typeof__(function) *)dlsym(library, #function))

int main(int count, char **words)
{
    void *library = count == 3 ? dlopen(words[1], RTLD_NOW | RTLD_LOCAL) : NULL;
    if (!library)
        return 2;
    /* A module linked with Tcl finds the preload's definition first. */
    __typeof__(Tcl_Init) *init = dlsym(RTLD_DEFAULT, "Tcl_Init");
    LOADED(Tcl_FindExecutable)(words[0]);
    Tcl_Interp *interp = LOADED(Tcl_CreateInterp)();
    int status = init(interp);
    if (status == TCL_OK)
        status = LOADED(Tcl_EvalEx)(interp, words[2], -1, 0);
    char *(*string_of)(Tcl_Obj *) = dlsym(library, "Tcl_GetString");
    puts(string_of(LOADED(Tcl_GetObjResult)(interp)));
    LOADED(Tcl_DeleteInterp)(interp);
    dlclose(library);
    return status;
}

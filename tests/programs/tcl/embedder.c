/* Links Tcl, has a `memory` command of its own, and hands the core a block to free. */
#include <stdio.h>
#include <string.h>
#include <tcl.h>

int main(int count, char **words)
{
    (void)count;
    Tcl_FindExecutable(words[0]);
    Tcl_Interp *interp = Tcl_CreateInterp();
    if (Tcl_Eval(interp, "proc memory {} {return own}") || Tcl_Init(interp) || Tcl_Eval(interp, "memory"))
        return 1;
    puts(Tcl_GetStringResult(interp));
    Tcl_SetResult(interp, memcpy(Tcl_Alloc(5), "text", 5), TCL_DYNAMIC);
    Tcl_DeleteInterp(interp);
    Tcl_Finalize();
    return 0;
}

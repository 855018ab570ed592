// Go leaves by a raw system call, so nothing is checked at its end.
package main

/*
#include <stdlib.h>
int *make_row(void) { return calloc(5, sizeof(int)); }
void put(int *row, int at) { row[at] = 1; }
*/
import "C"
import "os"

func main() {
	C.put(C.make_row(), C.int(3+len(os.Args)))
}

// Go leaves by a system call of its own. The overflow is never freed, so only a last check finds its guard.
package main

/*
#include <stdlib.h>
int *volatile row;
void put(int at) { row = calloc(5, sizeof(int)); row[at] = 1; }
*/
import "C"
import "os"

func main() {
	if len(os.Args) > 1 && os.Args[1] == "over" {
		C.put(5)
	} else {
		C.put(4)
	}
	for i := 0; len(os.Args) > 1 && os.Args[1] == "leak" && i < 20; i++ {
		C.put(0)
	}
}

# Indexes the debug info of a C++ library on gdb's worker threads, then searches it.
info functions Report
info types Allocator

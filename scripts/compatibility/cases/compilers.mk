all: gcc.exe clang.exe g++.exe clang++.exe
.SECONDARY:

gcc.o clang.o: %.o: threads.c
	$* -O2 -c -o $@ $<

g++.o clang++.o: %.o: throws.cpp
	$* -O1 -c -o $@ $<

%.exe: %.o
	$* -pthread -o $@ $<

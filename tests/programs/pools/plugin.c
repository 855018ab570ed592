// A library whose memory the program closes.
// flags: -shared -fPIC
char memory[4096];

/* Run-times that keep their own pools hide their objects from malloc. Most have a switch against that. */
#pragma once

/* Sets, in our own environment, those that the user has not set. Returns which, as a bit for each. */
unsigned pool_switches_set(void);

/* Which of them are for the module with this name. */
unsigned pool_switches_for(const char *module);

/* Tells the user that these were set, unless there are none. */
void pool_switches_say(unsigned which);

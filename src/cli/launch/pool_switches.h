/* Run-times that keep their own pools hide their objects from malloc. Most have a switch against that. */
#pragma once

/* Sets, in our own environment, those that the user has not set. Returns them as "A=x B=y" for the caller to
 * free, or NULL. */
char *pools_switch_off(void);

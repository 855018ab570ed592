"""Reaches the bug in planted.c after more than a million allocations, whose number varies with hash seeds.

Run it with PYTHONMALLOC=malloc, and with planted.so on PYTHONPATH.
"""

import importlib
import sys

del sys.path[0]  # or this file would be taken for the extension
planted = importlib.import_module("planted")

buckets = {}
for number in range(200_000):
    word = f"word{number}"
    buckets.setdefault(hash(word) % 150_000, []).append((word, number))
    if number % 1000 == 0:
        planted.shout(word)

print(planted.shout("a label that is too long for its buffer"))

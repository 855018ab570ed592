"""Builds, serialises and re-reads records, then parses source: small, short-lived objects."""
import argparse
import ast
import inspect
import json

total = 0
for batch in range(6):
    records = [{"id": i, "name": f"user-{i * batch}", "tags": [str(i % 7), str(i % 11)]}
               for i in range(15000)]
    again = json.loads(json.dumps(records))
    again.sort(key=lambda record: record["name"])
    total += sum(len(record["name"]) for record in again)
source = inspect.getsource(argparse)
for _ in range(3):
    total += sum(1 for _ in ast.walk(ast.parse(source)))
print(total)

"""Prints the file that each named package would be imported from."""

import importlib.util
import json
import sys

print(json.dumps([importlib.util.find_spec(name).origin for name in sys.argv[1:]]))

"""This script checks results against the schema, and refuses any key that it lacks: validate.py SCHEMA RESULT..."""

import json
import sys
from pathlib import Path

import jsonschema


def forbid_other_keys(node):
    if "properties" in node and node.get("type") == "object":
        node["additionalProperties"] = False
    return node


schema = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"), object_hook=forbid_other_keys)
for result in sys.argv[2:]:
    jsonschema.validate(json.loads(Path(result).read_text(encoding="utf-8")), schema)

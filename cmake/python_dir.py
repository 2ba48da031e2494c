"""Print the folder for packages, relative to the prefix given: one that Python searches, if any."""

import os
import site
import sys

prefix = os.path.abspath(sys.argv[1])
searched = [*site.getsitepackages(), site.getusersitepackages()]
folders = [os.path.relpath(folder, prefix) for folder in searched]
fallback = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
print(next((folder for folder in folders if folder.startswith("lib")), fallback))

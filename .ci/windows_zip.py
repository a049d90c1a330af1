"""This script packs the Windows program with its manual and the licences of all that it contains."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

NOTICES = ("licen", "copying", "notice", "unlicense")
MINGW_NOTICE = Path("/usr/share/doc/mingw-w64-x86-64-dev/copyright")

BUILT_IN = """\
tagproof is under the MIT or the Apache-2.0 licence, at your option. The program also contains:

- libusb, under the LGPL 2.1 or later. Whoever passes the program on must offer tagproof's source and
  libusb's with it, so that it can be built again with another libusb.
- SQLite, which is in the public domain.
- Rust's standard library, under the MIT or the Apache-2.0 licence.
- The MinGW-w64 runtime, whose notices are in mingw-w64.txt.
- These Rust crates. Each one's notices, where it comes with any, are in the folder of its name.

"""


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked"]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def crates(target: str) -> Iterator[tuple[str, str, Path]]:
    """Yields the name, licence and folder of each crate that is linked in."""
    tree = cargo("tree", "--target", target, "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    metadata = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", target))
    for crate in metadata["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            name = f"{crate['name']}-{crate['version']}"
            yield name, crate["license"], Path(crate["manifest_path"]).parent


def notices(folder: Path) -> list[Path]:
    """Returns a crate's licence files, including those of a C library that it bundles in a subfolder."""
    found = sorted([*folder.glob("*"), *folder.glob("libusb/*"), *folder.glob("c_src/mimalloc/v3/*")])
    return [path for path in found if path.is_file() and path.name.lower().startswith(NOTICES)]


def for_notepad(text: str) -> bytes:
    return text.replace("\r\n", "\n").replace("\n", "\r\n").encode("utf-8-sig")


def pack(target: str, destination: Path) -> None:
    with ZipFile(destination, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.write(f"target/{target}/release/tagproof.exe", "tagproof/tagproof.exe")
        first_page = Path("docs/windows-start.txt")
        archive.writestr("tagproof/START.txt", for_notepad(first_page.read_text("utf-8")))
        manual = [Path("README.md"), *Path("docs").iterdir(), *Path("rigs").glob("*.toml")]
        for path in sorted({*manual, *Path().glob("LICENSE-*")} - {first_page}):
            archive.write(path, f"tagproof/{path}")

        index = BUILT_IN
        for name, licence, folder in crates(target):
            index += f"  {name}: {licence}\n"
            for path in notices(folder):
                archive.write(path, f"tagproof/licences/{name}/{path.relative_to(folder)}")
        archive.write(MINGW_NOTICE, "tagproof/licences/mingw-w64.txt")
        archive.writestr("tagproof/licences/README.txt", for_notepad(index))


if __name__ == "__main__":
    pack(sys.argv[1], Path(sys.argv[2]))

"""The Rust side against outside tools: its interface by rustdoc, and its unsafe code by valgrind.

As a program, this prints the interface that a folder of rustdoc's pages shows, for tests/stored.
"""

import html
import json
import os
import re
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).parents[2]

# Compilers add automatic traits of their own, on which no stable program can depend.
UNSTABLE = re.compile(r"\b(Freeze|UnsafeUnpin|StructuralPartialEq) for ")
SIGNATURE = re.compile(
    r'<pre class="rust item-decl">(.*?)</pre>|<h([34]) class="code-header">(.*?)</h\2>', re.DOTALL
)


def cargo(*arguments, **environment):
    command = ["cargo", *arguments, "--locked"]
    return subprocess.check_output(command, cwd=PROJECT, env=os.environ | environment, text=True)


def plain(markup):
    text = re.sub(r"<summary.*?</summary>", "", markup)
    text = html.unescape(re.sub(r"<[^>]*>", "", text.replace("<div", " <div")))
    text = " ".join(text.split())
    # A long signature is broken over lines, with a comma after its last argument.
    return text.replace("( ", "(").replace(", )", ")").removesuffix(",")


def interface(pages):
    """Each declaration, impl and method of a crate, with those that it re-exports from others."""
    found = set()
    for page in pages.glob("*.*.html"):
        own = page.read_text().split('id="blanket-implementations"')[0]
        is_inherent = False
        for declaration, level, header in SIGNATURE.findall(own):
            signature = plain(declaration or header)
            if level == "3":
                is_inherent = " for " not in signature
            # The methods of a trait's impl follow from the impl, and inherent impls may be split.
            is_implied = level != "" and is_inherent == (level == "3")
            if not is_implied and not UNSTABLE.search(signature):
                found.add(f"{page.stem}: {signature}")
    return found


def test_the_interface_has_all_that_release_1_had():
    cargo("doc", "--workspace", "--no-deps", RUSTDOCFLAGS="-D warnings")
    metadata = json.loads(cargo("metadata", "--no-deps", "--format-version", "1"))
    now = interface(Path(metadata["target_directory"], "doc", "faultrig"))
    released = set((PROJECT / "tests/stored/interface-1.txt").read_text().splitlines())
    assert len(released) > 300
    assert sorted(released - now) == []


def test_the_handles_are_clean_under_valgrind():
    built = cargo("test", "--workspace", "--no-run", "--message-format=json")
    (program,) = (
        artifact["executable"]
        for artifact in map(json.loads, built.splitlines())
        if artifact.get("executable") and artifact["target"]["name"] == "faultrig_sim"
    )
    valgrind = ["valgrind", "--error-exitcode=9", "--leak-check=full"]
    command = [*valgrind, "--errors-for-leak-kinds=definite", program, "handle::"]
    ran = subprocess.run(command, check=False, text=True, capture_output=True)
    assert ran.returncode == 0, ran.stderr
    assert re.search(r"ok\. [1-9]\d* passed", ran.stdout), ran.stdout


if __name__ == "__main__":
    print("\n".join(sorted(interface(Path(sys.argv[1])))))

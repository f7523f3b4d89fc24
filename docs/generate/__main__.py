"""`python -m docs.generate` rewrites the generated parts of the pages; `--check` only compares them.

Cog finds each part by the comment above it, which names the function that writes it.
"""

import argparse
import sys
from pathlib import Path

from cogapp import Cog

from docs.generate import headline
from workbench.optimizers import descriptions

ROOT = Path(__file__).parents[2]

parser = argparse.ArgumentParser(prog="python -m docs.generate", description=__doc__)
parser.add_argument("--check", action="store_true", help="fail if a page is out of date")
if parser.parse_args().check:
    mode = ["--check", "--diff", "--check-fail-msg=Run `python -m docs.generate`."]
else:
    mode = ["-r", "-U"]
    headline.draw(ROOT / "docs/scores.png")
    descriptions.STORED_HELP.write_text(descriptions.method_help(), "utf-8")
pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
prologue = "from docs.generate import catalogue, findings, headline, reference"
sys.exit(Cog().main(["cog", *mode, "-P", "-p", prologue, "--verbosity=1", *map(str, pages)]))

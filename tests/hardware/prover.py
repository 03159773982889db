"""Runs SymbiYosys and Yices on a proof from `proofs/` and the Verilog that it is about."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from hdrcam_hls.contracts import MACRO, contract_sources

PROOFS = Path(__file__).with_name("proofs")
TOOLS = Path(sys.executable).parent
SBY_TOOLS = {"yosys": "yosys", "smtbmc": "yosys-smtbmc", "witness": "yosys-witness"}
PROBE = re.compile(r"wire (\[\d+:0\] )?(\w+) = (dut\.[\w.]+);")


@dataclass(frozen=True)
class Outcome:
    status: str  # PASS; FAIL with a trace from power-up; UNKNOWN if only the induction step fails
    failed: set[str]
    covered: set[str]


def with_probes(text):
    """Yosys follows no path into an instance, but joins a wire of that name to it when it flattens."""
    return PROBE.sub(r"(* hierconn *) wire \1\\\3 ; wire \1\2 = \\\3 ;", text)


def check(folder, top, sources, mode, depth, before_flatten=(), after_flatten=()):
    own = {name: (PROOFS / name).read_text() for name in (f"{top}.v", "contract.v")}
    files = {**sources, **contract_sources("forms.v"), **own}
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(with_probes(text))
    script = [
        f"read_verilog -formal -D{MACRO} {' '.join(name for name in files if name.endswith('.v'))}",
        f"hierarchy -check -top {top}",
        *before_flatten,
        f"hierarchy -top {top}; proc; add -global_input armed 1; flatten",
        "select -assert-none a:hierconn",  # a probe of something that does not exist
        *after_flatten,
        "chformal -assert -remove" if mode == "cover" else "chformal -cover -remove",
        f"setundef -undriven -anyseq; prep -top {top}; memory_map; opt -fast -keepdc",
    ]
    sections = {
        "options": [f"mode {mode}", f"depth {depth}"],
        "engines": ["smtbmc --nopresat yices"],
        "script": script,
    }
    lines = [line for name, section in {**sections, "files": files}.items() for line in (f"[{name}]", *section)]
    (folder / "proof.sby").write_text("\n".join([*lines, ""]))
    tools = [f"--{name}={TOOLS / f'yowasp-{tool}'}" for name, tool in SBY_TOOLS.items()]
    log = subprocess.run(
        [TOOLS / "yowasp-sby", *tools, "-f", "proof.sby"],
        cwd=folder,
        env={**os.environ, "PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    ending = re.search(r"DONE \((PASS|FAIL|UNKNOWN)", log.stdout)
    assert ending, log.stdout[-3000:] + log.stderr
    return Outcome(
        ending[1],
        set(re.findall(r"Assert failed in \w+: \S*?(\w+)(?:\.form)?\.kept", log.stdout)),
        set(re.findall(r"Reached cover statement in step \d+ at \w+: (\w+)", log.stdout)),
    )

from sealmem.cli.common import run
from tpcc.cli import command

run(command, "python -m tpcc")

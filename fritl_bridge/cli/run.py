"""`fritl run`"""

import argparse
from functools import partial
from importlib import import_module

from fritl_bridge.base.memory import never_collected
from fritl_bridge.cli.options import add_files, add_fritl_options, fritl_options, tables
from fritl_bridge.cli.output import add_output_options, chosen_look, plan_outputs, write_outputs
from fritl_bridge.export.registry import render


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files(parser)
    add_output_options(parser)
    add_fritl_options(parser)


def run(args: argparse.Namespace) -> int:
    outputs = plan_outputs(args, [*args.files, args.knowledge, args.pag, args.graph])
    from fritl_bridge import engines

    # Java starts while pandas and the rest are imported. A pipe may never send a table.
    if args.pag is None and args.graph is None and "-" not in args.files:
        engines.prepare(args.engine, args.test)
    with never_collected():
        from fritl_bridge.pipeline import fritl

        if args.preset != "paper" and args.stop_after in (None, "refine"):
            import_module("fritl_bridge.refine.stage")

    result = fritl(tables(args), **fritl_options(args))
    write_outputs(outputs, partial(render, result, look=chosen_look(args)))
    if "tetrad" in result.versions:
        from fritl_bridge.engines import class_archive

        class_archive.make_later()
    return 0
